using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers.Files;

/// <summary>Whole records, with a line end after them and a margin on both sides for vector loads.</summary>
internal sealed class Chunk : IDisposable
{
    public const int Start = PlainNumber.Margin;

    public PooledList<byte> Bytes { get; } = new();

    public int End { get; set; }

    public long FirstLine { get; set; }

    public int LineEnds { get; set; }

    /// <summary>Where its text starts in a file of plain UTF-8.</summary>
    public long Offset { get; init; }

    /// <summary>Whether the file ends with it.</summary>
    public bool IsLast { get; set; }

    public Span<byte> Text => Bytes.Span[Start..End];

    /// <summary>The line that starts here, without its end. Moves on to the next.</summary>
    public Range NextLine(ref int at)
    {
        Span<byte> bytes = Bytes.Span;
        (int start, int end) = (at, at + bytes[at..].IndexOfAny((byte)'\n', (byte)'\r'));
        at = end + (bytes[end..].StartsWith("\r\n"u8) ? 2 : 1);
        return start..end;
    }

    public void Dispose() => Bytes.Dispose();
}
