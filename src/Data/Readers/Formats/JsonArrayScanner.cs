using DistOpt.Data.Readers.Files;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers.Formats;

/// <summary>
/// Finds the objects of a JSON array one at a time, so that the array may be of any size and on one line. JsonSerializer streams arrays
/// too, but refuses the NaN that Python writes, and sets no limit on an object's size.
/// </summary>
internal static class JsonArrayScanner
{
    /// <summary>Each object's place, from 1, and its text. Throws <see cref="InputException"/> unless it is one array of objects.</summary>
    public static IEnumerable<(long Number, Memory<byte> Text)> Objects(TextFile text, string name)
    {
        using var bytes = new BufferedStream(text.OpenText(), 1 << 16);
        using var current = new PooledList<byte>();
        long number = 0;
        for (int before; (before = SkipSpace(bytes)) != ']' || number == 0;)
        {
            string? problem = before < 0 ? "is cut short"
                : before != (number == 0 ? '[' : ',') || SkipSpace(bytes) != '{'
                    ? "holds something other than objects with commas between them"
                : CopyObject(bytes, current);
            yield return problem is null ? (++number, current.Memory) : throw Malformed(problem);
        }

        if (SkipSpace(bytes) >= 0)
        {
            throw Malformed("has more text after its end");
        }

        InputException Malformed(string problem) =>
            new($"{name}, after row {number}: the JSON array {problem}. Give one array with an object for each row, or JSON Lines.");
    }

    // Gives what is wrong with it, if anything.
    private static string? CopyObject(BufferedStream bytes, PooledList<byte> copy)
    {
        copy.Count = 0;
        copy.Add((byte)'{');
        (bool inText, bool isEscaped) = (false, false);
        for (int depth = 1; depth > 0;)
        {
            int letter = bytes.ReadByte();
            if (letter < 0 || copy.Count > Limits.LineBytes)
            {
                return letter < 0 ? "is cut short" : $"has an object of more than {Limits.LineBytes >> 20} MB, which is the limit";
            }

            copy.Add((byte)letter);
            inText ^= letter == '"' && !isEscaped;
            isEscaped = inText && letter == '\\' && !isEscaped;
            depth += inText ? 0 : letter switch { '{' => 1, '}' => -1, _ => 0 };
        }

        return null;
    }

    private static int SkipSpace(BufferedStream bytes)
    {
        int letter;
        do
        {
            letter = bytes.ReadByte();
        }
        while (letter is ' ' or '\t' or '\r' or '\n');
        return letter;
    }
}
