using DistOpt.Core;
using YamlDotNet.Core;
using Events = YamlDotNet.Core.Events;

namespace DistOpt.Data.Jobs.Syntax;

/// <summary>Builds nodes from YAML's events, so that no tag makes an object and no alias makes a copy.</summary>
internal sealed class YamlSyntax
{
    private readonly Dictionary<string, (Node Node, int Values)> _anchors = [];
    private readonly Parser _parser;
    private readonly string[] _lines;
    private readonly Func<int, int, Place> _placeAt;
    private int _values;

    private YamlSyntax(string text, Func<int, int, Place> placeAt)
    {
        _lines = [.. text.Split('\n').Select(WithPlainIndent)];
        _parser = new Parser(new StringReader(string.Join('\n', _lines)));
        _placeAt = placeAt;
    }

    /// <summary>Reads text whose lines end in "\n". Null if it holds nothing.</summary>
    public static Node? Read(string text, Func<int, int, Place> placeAt)
    {
        var syntax = new YamlSyntax(text, placeAt);
        try
        {
            syntax.RefuseDeepBrackets();
            return syntax.ReadDocuments();
        }
        catch (YamlException error)
        {
            throw syntax.Explain(error.Start, error.Message, error);
        }
        catch (Exception error) when (error is InvalidOperationException or ArgumentException or OverflowException)
        {
            // The scanner fails in these ways on some unclosed brackets and bad escapes.
            throw syntax.Explain(syntax._parser.Current?.End ?? Mark.Empty, "A bracket, quote or escape is not complete.", error);
        }
    }

    // Text copied from a web page is often indented with no-break spaces.
    private static string WithPlainIndent(string line)
    {
        int indent = line.Length - line.AsSpan().TrimStart().Length;
        string rest = line[indent..].Replace(":\u00A0", ": ").Replace("-\u00A0", "- ");
        return rest.Length == 0 ? "" : line[..indent].Replace('\u00A0', ' ') + rest;
    }

    // The scanner looks ahead through open brackets in quadratic time, before any event could be refused.
    private void RefuseDeepBrackets()
    {
        int open = 0;
        for (int line = 0; line < _lines.Length; line++)
        {
            foreach (char c in _lines[line])
            {
                open = c is '[' or '{' ? open + 1 : c is ']' or '}' ? Math.Max(0, open - 1) : open;
                if (open > 64 * Node.MostDepth)
                {
                    throw TooDeep(_placeAt(line + 1, 1));
                }
            }
        }
    }

    private static InputException TooDeep(Place place) =>
        place.Mistake($"Values nest more than {Node.MostDepth} deep. A job needs 3.");

    private Node? ReadDocuments()
    {
        Node? only = null;
        _parser.Consume<Events.StreamStart>();
        while (_parser.TryConsume<Events.DocumentStart>(out _))
        {
            Node node = ReadNode(depth: 0);
            _parser.Consume<Events.DocumentEnd>();
            if (node is not Scalar { IsNull: true })
            {
                only = only is null ? node : throw node.Place.Mistake("A second document starts here. Keep one job in a file.");
            }
        }

        return only;
    }

    private Node ReadNode(int depth)
    {
        if (_parser.TryConsume<Events.AnchorAlias>(out var alias))
        {
            (Node target, int values) = _anchors.TryGetValue(alias.Value.Value, out var anchored)
                ? anchored
                : throw PlaceOf(alias.Start)
                    .Mistake("YAML reads a leading * as an alias, and this one has no anchor. Put the value in quotes.");
            Count(values, PlaceOf(alias.Start));
            return target;
        }

        var start = _parser.Consume<Events.NodeEvent>();
        Place place = PlaceOf(start.Start);
        int before = _values;
        Count(1, place);
        if (!start.Tag.IsEmpty && !start.Tag.Value.StartsWith("tag:yaml.org,2002:", StringComparison.Ordinal))
        {
            throw place.Mistake("YAML reads a leading ! as a tag, which a job has no use for. Put the value in quotes.");
        }

        Node node = start switch
        {
            _ when depth > Node.MostDepth => throw TooDeep(place),
            Events.Scalar { Style: ScalarStyle.Plain } plain => Scalar.Plain(place, plain.Value),
            Events.Scalar { Style: ScalarStyle.Literal or ScalarStyle.Folded } block => ReadBlock(place, block),
            Events.Scalar quoted => new Scalar(place, quoted.Value, IsQuoted: true),
            Events.SequenceStart => ReadSequence(place, depth),
            _ => ReadMapping(place, depth),
        };
        if (!start.Anchor.IsEmpty)
        {
            _anchors[start.Anchor.Value] = (node, _values - before);
        }

        return node;
    }

    // "positive: >5" is valid YAML for an empty block of text.
    private static Scalar ReadBlock(Place place, Events.Scalar block) => string.IsNullOrWhiteSpace(block.Value)
        ? throw place.Mistake("YAML reads a leading > or | as the start of a block of text. Put the value in quotes.")
        : new Scalar(place, block.Value.Trim(), IsQuoted: true);

    private Sequence ReadSequence(Place place, int depth)
    {
        List<Node> items = [];
        while (!_parser.TryConsume<Events.SequenceEnd>(out _))
        {
            items.Add(ReadNode(depth + 1));
        }

        return new Sequence(place, items);
    }

    private Mapping ReadMapping(Place place, int depth)
    {
        List<Entry> entries = [];
        while (!_parser.TryConsume<Events.MappingEnd>(out _))
        {
            Node key = ReadNode(depth + 1);
            string name = key is Scalar scalar ? scalar.Text : throw key.Place.Mistake("Expected a key's name.");
            entries.Add(new Entry(name, key.Place, ReadNode(depth + 1)));
        }

        return Mapping.Of(place, entries);
    }

    private void Count(int values, Place place)
    {
        if ((_values += values) > Node.MostValues)
        {
            throw place.Mistake($"The job has over {Node.MostValues} values, counting each use of an alias. Shorten its lists.");
        }
    }

    private Place PlaceOf(Mark mark) => _placeAt((int)mark.Line, (int)mark.Column);

    private InputException Explain(Mark mark, string reason, Exception cause)
    {
        int at = (int)Math.Clamp(mark.Line, 1, _lines.Length) - 1;

        // For a tab, the scanner points at the start of the enclosing block.
        int tabbed = Array.FindIndex(_lines, at, line => line.TrimStart(' ').StartsWith('\t'));
        if (tabbed == at || (tabbed > at && reason.Contains(" tab ", StringComparison.Ordinal)))
        {
            return _placeAt(tabbed + 1, 1).Mistake("YAML does not allow tabs for indenting. Use spaces.", cause);
        }

        string mend = reason.Contains("escape") || reason.Contains("hexadecimal")
            ? "Between double quotes a backslash starts an escape: use single quotes, or / in paths."
            : "Check the indenting, and put quotes around a value that starts with a sign or holds ': '.";
        return PlaceOf(mark).Mistake(
            $"This is not valid YAML. {MessageText.Printable(reason)} {mend}\n  {MessageText.Quote(_lines[at].Trim())}", cause);
    }
}
