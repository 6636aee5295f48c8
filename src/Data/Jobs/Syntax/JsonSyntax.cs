using System.Text;
using System.Text.Json;

namespace DistOpt.Data.Jobs.Syntax;

/// <summary>Builds nodes from JSON, which may have comments and trailing commas.</summary>
internal ref struct JsonSyntax
{
    private readonly ReadOnlySpan<byte> _utf8;
    private readonly string _source;
    private Utf8JsonReader _reader;
    private int _scanned;
    private int _line = 1;
    private int _column = 1;

    private JsonSyntax(ReadOnlySpan<byte> utf8, string source)
    {
        _utf8 = utf8;
        _source = source;
        _reader = new Utf8JsonReader(utf8, new JsonReaderOptions
        {
            AllowTrailingCommas = true,
            CommentHandling = JsonCommentHandling.Skip,
            MaxDepth = Node.MostDepth,
        });
    }

    /// <summary>Whether the text opens as JSON does, rather than as YAML.</summary>
    public static bool Recognizes(string text) =>
        text.AsSpan().TrimStart() is ['/', '/' or '*', ..]
        || (text.AsSpan().TrimStart() is ['{', .. var rest] && rest.TrimStart() is ['"' or '/', ..]);

    /// <summary>Reads text whose lines end in "\n".</summary>
    public static Node Read(string text, string source)
    {
        var syntax = new JsonSyntax(Encoding.UTF8.GetBytes(text), source);
        try
        {
            syntax._reader.Read();
            Node node = syntax.ReadNode();
            syntax._reader.Read();
            return node;
        }
        catch (JsonException error)
        {
            string reason = Core.MessageText.Printable(error.Message.Split(" LineNumber:")[0]);
            throw new Place(source, (int)(error.LineNumber ?? 0) + 1, (int)(error.BytePositionInLine ?? 0) + 1)
                .Mistake($"This is not valid JSON. {reason[..Math.Min(reason.Length, 200)]}", error);
        }
        catch (InvalidOperationException error)
        {
            throw syntax.Here().Mistake("This text has an escape that is not valid Unicode.", error);
        }
    }

    private Node ReadNode()
    {
        Place place = Here();
        switch (_reader.TokenType)
        {
            case JsonTokenType.StartObject:
                List<Entry> entries = [];
                while (_reader.Read() && _reader.TokenType != JsonTokenType.EndObject)
                {
                    (string key, Place keyPlace) = (_reader.GetString()!, Here());
                    _reader.Read();
                    entries.Add(new Entry(key, keyPlace, ReadNode()));
                }

                return Mapping.Of(place, entries);
            case JsonTokenType.StartArray:
                List<Node> items = [];
                while (_reader.Read() && _reader.TokenType != JsonTokenType.EndArray)
                {
                    items.Add(ReadNode());
                }

                return new Sequence(place, items);
            case JsonTokenType.String:
                return new Scalar(place, _reader.GetString()!, IsQuoted: true);
            default:
                return new Scalar(place, Encoding.UTF8.GetString(_reader.ValueSpan), IsQuoted: false);
        }
    }

    private Place Here()
    {
        for (; _scanned < _reader.TokenStartIndex; _scanned++)
        {
            bool continuesCharacter = (_utf8[_scanned] & 0xC0) == 0x80;
            (_line, _column) = _utf8[_scanned] == '\n' ? (_line + 1, 1) : (_line, _column + (continuesCharacter ? 0 : 1));
        }

        return new Place(_source, _line, _column);
    }
}
