using DistOpt.Data.Storage;

namespace DistOpt.Data.Readers.Formats;

/// <summary>
/// Finds the objects of a JSON array one at a time, so that the array may be of any size and on one line. JsonSerializer streams arrays
/// too, but refuses the NaN that Python writes, and sets no limit on an object's size.
/// </summary>
internal sealed class JsonArrayScanner(Stream text, TableContext context) : IDisposable
{
    private readonly BufferedStream _bytes = new(text, 1 << 16);
    private readonly PooledList<byte> _object = new();
    private bool _isOpen;

    /// <summary>The text of the object that <see cref="Next"/> found.</summary>
    public Span<byte> Current => _object.Span;

    /// <summary>Its place in the array, from 1.</summary>
    public long Number { get; private set; }

    /// <summary>Throws <see cref="InputException"/> if the text is anything but one array of objects.</summary>
    public bool Next()
    {
        int before = SkipSpace(), expected = _isOpen ? ',' : '[';
        if (_isOpen && before == ']')
        {
            return SkipSpace() < 0 ? false : throw Malformed("has more text after its end");
        }

        _isOpen = true;
        if (before != expected || SkipSpace() != '{')
        {
            throw Malformed(before < 0 ? "is cut short" : "holds something other than objects with commas between them");
        }

        CopyObject();
        Number++;
        return true;
    }

    public void Dispose()
    {
        _bytes.Dispose();
        _object.Dispose();
    }

    private void CopyObject()
    {
        _object.Count = 0;
        _object.Add((byte)'{');
        (bool inText, bool isEscaped) = (false, false);
        for (int depth = 1; depth > 0;)
        {
            int letter = _bytes.ReadByte();
            if (letter < 0 || _object.Count > Limits.LineBytes)
            {
                throw Malformed(
                    letter < 0 ? "is cut short" : $"has an object of more than {Limits.LineBytes >> 20} MB, which is the limit");
            }

            _object.Add((byte)letter);
            inText ^= letter == '"' && !isEscaped;
            isEscaped = inText && letter == '\\' && !isEscaped;
            depth += inText ? 0 : letter switch { '{' => 1, '}' => -1, _ => 0 };
        }
    }

    private int SkipSpace()
    {
        int letter;
        do
        {
            letter = _bytes.ReadByte();
        }
        while (letter is ' ' or '\t' or '\r' or '\n');
        return letter;
    }

    private InputException Malformed(string problem) =>
        new($"{context.Name}, after row {Number}: the JSON array {problem}. Give one array with an object for each row, or JSON Lines.");
}
