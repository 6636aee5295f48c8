using System.Globalization;
using System.Text;
using DistOpt.Core;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers.Formats;

/// <summary>Weka's attribute-relation format, in which OpenML publishes its tables: declarations, then dense or sparse rows.</summary>
internal sealed class ArffTable : RowTable
{
    private readonly TextFile _text;
    private readonly List<Attribute> _attributes = [];
    private readonly long _dataLine;

    public ArffTable(TextFile text, TableContext context)
        : base(context)
    {
        _text = text;
        foreach ((long number, string line) in Lines(_text, 1))
        {
            if (Starts(line, "@data"))
            {
                _dataLine = number;
                break;
            }

            if (Starts(line, "@attribute"))
            {
                _attributes.Add(Declare(line.AsSpan("@attribute".Length), number));
                Limits.CheckColumns(Name, _attributes.Count);
            }
        }

        Header = _dataLine > 0 && _attributes.Count > 0
            ? new Header(_attributes.ConvertAll(attribute => attribute.Name), context)
            : throw new InputException($"{Name} is ARFF, but lacks its @attribute lines or its @data line. Copy or write it again.");
        foreach ((int column, _) in _attributes.Index().Where(attribute => attribute.Item.IsNominal))
        {
            Header.Declare(column, new DeclaredType { Levels = Rows().Select(row => row.Values[column] as string ?? "") });
        }
    }

    public override Header Header { get; }

    public override string Unit => "line";

    protected override IEnumerable<string> Facts => ["ARFF", .. _text.Describe()];

    /// <summary>Whether the first line that is no comment declares a relation.</summary>
    public static bool Recognises(TextFile text, ReadOnlySpan<byte> head) =>
        head.TrimStart(" \t\r\n"u8) is [(byte)'%' or (byte)'@', ..] && Starts(Lines(text, 1).FirstOrDefault().Line ?? "", "@relation");

    protected override IEnumerable<(long Number, object?[] Values)> Rows()
    {
        object?[] row = new object?[_attributes.Count];
        foreach ((long number, string line) in Lines(_text, _dataLine + 1))
        {
            if (line[0] == '{')
            {
                ReadSparse(line.AsSpan(1), number, row);
            }
            else
            {
                ReadDense(line, number, row);
            }

            yield return (number, row);
        }
    }

    private static bool Starts(string line, string keyword) => line.StartsWith(keyword, StringComparison.OrdinalIgnoreCase);

    private static IEnumerable<(long Number, string Line)> Lines(TextFile text, long first) => text.Lines(first)
        .Select(line => (line.Number, Line: Encoding.UTF8.GetString(line.Text.Span).Trim())).Where(line => line.Line is [not '%', ..]);

    private Attribute Declare(ReadOnlySpan<char> rest, long line)
    {
        string name = Take(ref rest, " \t{", line, out _);
        if (rest.StartsWith('{'))
        {
            rest = rest[1..];
            return new Attribute(name, IsNumeric: false, Zero: Take(ref rest, ",}", line, out _));
        }

        return Take(ref rest, " \t%", line, out _).ToLowerInvariant() switch
        {
            "numeric" or "real" or "integer" => new Attribute(name, IsNumeric: true, Zero: 0.0),
            "string" or "date" => new Attribute(name, IsNumeric: false, Zero: null),
            string type => throw Context.Error(
                line, $"an attribute of type {MessageText.Quote(type)} cannot be read. Use numeric, string, date or a list of values."),
        };
    }

    private void ReadDense(ReadOnlySpan<char> rest, long line, object?[] row)
    {
        for (int column = 0; column < row.Length; column++)
        {
            if (rest is [] or ['%', ..])
            {
                throw WrongWidth(line);
            }

            row[column] = TakeValue(ref rest, column, ", \t", line);
        }

        if (rest is not ([] or ['%', ..]))
        {
            throw WrongWidth(line);
        }
    }

    // {1 x, 3 y}: an attribute that is left out is zero or, if it has a list of values, the first of them.
    private void ReadSparse(ReadOnlySpan<char> rest, long line, object?[] row)
    {
        for (int column = 0; column < row.Length; column++)
        {
            row[column] = _attributes[column].Zero;
        }

        while (!rest.TrimStart().StartsWith('}'))
        {
            string index = Take(ref rest, " \t", line, out _);
            if (!int.TryParse(index, NumberStyles.None, CultureInfo.InvariantCulture, out int column) || column >= row.Length)
            {
                throw Context.Error(line, $"{MessageText.Quote(index)} should be an attribute's index, from 0 to {row.Length - 1}.");
            }

            row[column] = TakeValue(ref rest, column, ",}", line);
        }

        if (rest.TrimStart()[1..].TrimStart() is not ([] or ['%', ..]))
        {
            throw WrongWidth(line);
        }
    }

    private object? TakeValue(ref ReadOnlySpan<char> rest, int column, string stops, long line)
    {
        // Where commas separate the values, one without quotes may still hold spaces.
        string text = Take(ref rest, stops[1] == ' ' && rest.Contains(',') ? "," : stops, line, out bool quoted);
        rest = rest.StartsWith(',') ? rest[1..].TrimStart() : rest;
        return text == "?" && !quoted ? null
            : _attributes[column].IsNumeric && NumberText.Plain(text) is double number ? new SpeltNumber(number, text)
            : text;
    }

    // The next word, which is in quotes or runs up to one of the stops.
    private string Take(ref ReadOnlySpan<char> rest, string stops, long line, out bool quoted)
    {
        rest = rest.TrimStart();
        quoted = rest is ['\'' or '"', ..];
        if (!quoted)
        {
            int end = rest.IndexOfAny(stops) is >= 0 and int stop ? stop : rest.Length;
            string word = rest[..end].TrimEnd().ToString();
            rest = rest[end..].TrimStart();
            return word;
        }

        var text = new StringBuilder();
        for (int at = 1; at < rest.Length; at++)
        {
            if (rest[at] == rest[0])
            {
                rest = rest[(at + 1)..].TrimStart();
                return text.ToString();
            }

            bool isEscape = rest[at] == '\\' && at + 1 < rest.Length;
            text.Append(isEscape ? rest[++at] switch { 'n' => '\n', 'r' => '\r', 't' => '\t', char other => other } : rest[at]);
        }

        throw Context.Error(line, "a quote opens a value and is never closed. Close it, and put a backslash before any quote inside.");
    }

    private InputException WrongWidth(long line) => Context.Error(
        line,
        $"the row does not have one value for each of the {_attributes.Count} attributes. Put quotes around a value that holds a comma, "
        + "and make a column of any weight in braces.");

    private sealed record Attribute(string Name, bool IsNumeric, object? Zero)
    {
        public bool IsNominal => Zero is string;
    }
}
