using System.Globalization;
using System.Net;
using System.Runtime.CompilerServices;
using System.Text;
using DistOpt.Core;

namespace DistOpt.Training.Reports;

/// <summary>A page being written. Only an interpolated string's own literals are markup: all that is put into it is text.</summary>
internal sealed class Html
{
    private readonly StringBuilder _page = new();

    /// <summary>Adds a line. The writer has put it on the page by the time this is called.</summary>
    public void Add([InterpolatedStringHandlerArgument("")] Writer _) => _page.Append('\n');

    /// <summary>For markup that the program made and that holds no text of the user's.</summary>
    public void AddTrusted(string markup) => _page.Append(markup).Append('\n');

    public byte[] ToBytes() => Encoding.UTF8.GetBytes(_page.ToString());

    [InterpolatedStringHandler]
    public readonly struct Writer
    {
        private readonly StringBuilder _page;

        public Writer(int literalLength, int formattedCount, Html html)
        {
            _ = (literalLength, formattedCount);
            _page = html._page;
        }

        public void AppendLiteral(string markup) => _page.Append(markup);

        public void AppendFormatted(string? text) => _page.AppendJoin('\n', (text ?? "").Split('\n').Select(Escape));

        public void AppendFormatted(double number, string format = "#,0.##") =>
            _page.Append(number.ToString(format, CultureInfo.InvariantCulture));

        private static string Escape(string line) => WebUtility.HtmlEncode(MessageText.Printable(line));
    }
}
