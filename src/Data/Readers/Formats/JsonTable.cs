using System.Text;
using System.Text.Json;
using System.Text.Unicode;
using DistOpt.Core;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Data.Readers.Formats;

/// <summary>
/// One JSON object a line, or one array of objects. The columns are all the keys that occur, so the file is first read for those.
/// </summary>
internal sealed class JsonTable : RowTable
{
    private static readonly object Nested = new();

    private readonly TextFile _text;
    private readonly bool _isArray;
    private readonly Dictionary<string, int> _columns;

    public JsonTable(TextFile text, TableContext context)
        : base(context)
    {
        _text = text;
        _isArray = IsArray(text);
        var isNested = new OrderedDictionary<string, bool>();
        foreach ((_, OrderedDictionary<string, object?> record) in Records())
        {
            foreach ((string key, object? value) in record)
            {
                isNested[key] = value == Nested || isNested.GetValueOrDefault(key);
            }

            Limits.CheckColumns(Name, isNested.Count);
        }

        string[] names = [.. isNested.Keys.Where(key => !isNested[key])];
        _columns = names.Index().ToDictionary(name => name.Item, name => name.Index);
        Header = Flat(names, [.. isNested.Keys.Where(key => isNested[key])]);
    }

    public override Header Header { get; }

    public override string Unit => _isArray ? "row" : "line";

    protected override IEnumerable<string> Facts => [_isArray ? "a JSON array" : "JSON Lines", .. _text.Describe()];

    /// <summary>Whether the text starts an array of objects. It is not read by lines, as it may be one huge line.</summary>
    public static bool IsArray(TextFile text)
    {
        Span<byte> head = InputFile.Head(text.OpenText(), 1024).TrimStart(" \t\r\n"u8);
        return head is [(byte)'[', ..] && StartsObject(head[1..].TrimStart(" \t\r\n"u8));
    }

    /// <summary>Also objects under a line of something else, so that these get a message that fits.</summary>
    public static bool Recognises(ReadOnlySpan<byte> head) =>
        StartsObject(head.TrimStart(" \t\r\n["u8)) || StartsObject(head[(head.IndexOf((byte)'\n') + 1)..]);

    protected override IEnumerable<(long Number, object?[] Values)> Rows()
    {
        object?[] row = new object?[_columns.Count];
        foreach ((long line, OrderedDictionary<string, object?> record) in Records())
        {
            Array.Clear(row);
            foreach ((string key, object? value) in record)
            {
                if (_columns.TryGetValue(key, out int column))
                {
                    row[column] = value;
                }
            }

            yield return (line, row);
        }
    }

    private static bool StartsObject(ReadOnlySpan<byte> text) =>
        text is [(byte)'{', .. ReadOnlySpan<byte> rest] && rest.TrimStart(" \t\r\n"u8) is [(byte)'"' or (byte)'}', ..];

    private static object? ReadValue(ref Utf8JsonReader json)
    {
        json.Read();
        switch (json.TokenType)
        {
            case JsonTokenType.String:
                return json.GetString();
            case JsonTokenType.Number:
                return json.TryGetInt64(out long whole)
                    ? whole
                    : new SpeltNumber(json.GetDouble(), Encoding.UTF8.GetString(json.ValueSpan));
            case JsonTokenType.True or JsonTokenType.False:
                return json.GetBoolean();
            case JsonTokenType.Null:
                return null;
            default:
                json.Skip();
                return Nested;
        }
    }

    // Python writes NaN and Infinity, which JSON lacks. One is overwritten with a zero, so that the reader can pass it.
    private static double? TakeConstant(Span<byte> rest)
    {
        rest = rest.TrimStart(" \t"u8);
        (int length, double value) = rest.StartsWith("NaN"u8) ? (3, double.NaN)
            : rest.StartsWith("Infinity"u8) ? (8, double.PositiveInfinity)
            : rest.StartsWith("-Infinity"u8) ? (9, double.NegativeInfinity)
            : (0, 0);
        "0        "u8[..length].CopyTo(rest);
        return length == 0 ? null : value;
    }

    private IEnumerable<(long Line, OrderedDictionary<string, object?> Record)> Records()
    {
        var record = new OrderedDictionary<string, object?>();
        foreach ((long line, Memory<byte> text) in
            _isArray ? JsonArrayScanner.Objects(_text, Name) : _text.Lines((Context.Options.Skip ?? 0) + 1L))
        {
            if (text.Span.ContainsAnyExcept((byte)' ', (byte)'\t'))
            {
                Parse(Utf8.IsValid(text.Span) ? text.Span : throw Error(line, TextFile.NotUtf8), line, record);
                yield return (line, record);
            }
        }
    }

    private void Parse(Span<byte> text, long line, OrderedDictionary<string, object?> record)
    {
        record.Clear();
        try
        {
            var json = new Utf8JsonReader(text, new JsonReaderOptions { MaxDepth = Limits.JsonNesting });
            bool isObject = json.Read() && json.TokenType == JsonTokenType.StartObject;
            while (isObject && json.Read() && json.TokenType == JsonTokenType.PropertyName)
            {
                string key = json.GetString()!;
                double? constant = TakeConstant(text[(int)json.BytesConsumed..]);
                object? value = ReadValue(ref json);
                if (!record.TryAdd(key, constant ?? value))
                {
                    throw Error(line, $"the key {MessageText.Quote(key)} occurs twice. Keep one of the two.");
                }
            }

            if (!isObject || json.Read())
            {
                throw new JsonException();
            }
        }
        catch (Exception failure) when (failure is JsonException or InvalidOperationException or FormatException)
        {
            throw Error(
                line,
                $"{MessageText.Quote(Encoding.UTF8.GetString(text[..Math.Min(text.Length, 200)]))} is not one whole JSON object, "
                + $"nested at most {Limits.JsonNesting} deep. Give one object on each line, or one array of objects.");
        }
    }

    private InputException Error(long place, string problem) => new($"{Name}, {Unit} {place}: {problem}");
}
