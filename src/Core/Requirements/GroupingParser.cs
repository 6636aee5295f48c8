namespace DistOpt.Core.Requirements;

/// <summary>
/// Reads what follows the quantity in a gap, ratio or each:
/// <code>
/// grouping = "by" keys ["vs" value {"," value}] ["within" keys] ")"
/// keys     = key {"," key}
/// key      = column | "bands" "(" column "," edge {"," edge} ")"
/// </code>
/// </summary>
internal static class GroupingParser
{
    private const string BandsExample = "bands(age, 25, 60)";

    /// <summary>Returns the requirement with its groups filled in.</summary>
    public static Requirement Read(RequirementScanner scanner, Requirement requirement)
    {
        if (!scanner.Take("by"))
        {
            throw scanner.Mistake("Expected 'by' and the column whose values are the groups.");
        }

        List<GroupKey> by = ReadKeys(scanner, []);
        List<Literal> reference = ReadReference(scanner, requirement.Aggregate, by);
        List<GroupKey> within = scanner.Take("within") ? ReadKeys(scanner, by) : [];
        if (reference.Count == 0)
        {
            reference = ReadReference(scanner, requirement.Aggregate, by);
        }

        int end = scanner.Position;
        string advice = scanner.Word().ToLowerInvariant() switch
        {
            "versus" or "vs." or "against" or "relative" or "to" => "Name a reference group with 'vs', as in by race vs \"White\".",
            "per" or "given" or "in" or "for" or "by" =>
                "To compare groups inside each value of another column, write 'within', as in by sex within job.",
            "where" or "if" => "A slice follows the rate's name, as in gap(recall[age >= 60] by sex).",
            "and" => "Cross columns with a comma, as in by sex, race.",
            _ => "Expected ',', 'vs', 'within' or ')'. Put backticks around a column's name if it has spaces or signs.",
        };
        scanner.Rewind(end);
        scanner.Close(')', scanner.SeesRelation() ? $"Cut a number into groups with bands, as in by {BandsExample}." : advice);
        return requirement with { By = by, ReferenceGroup = [.. reference], Within = [.. within] };
    }

    private static List<GroupKey> ReadKeys(RequirementScanner scanner, List<GroupKey> earlier)
    {
        List<GroupKey> keys = [];
        do
        {
            int start = scanner.Position;
            GroupKey key = ReadKey(scanner);
            if (keys.Concat(earlier).Any(other => other.Column == key.Column))
            {
                throw scanner.Mistake("This column is named twice.", start);
            }

            keys.Add(key);
        }
        while (scanner.Take(','));
        return keys;
    }

    private static GroupKey ReadKey(RequirementScanner scanner)
    {
        int start = scanner.Position;
        string name = scanner.Column();
        if (!scanner.Take('('))
        {
            return new GroupKey(name);
        }

        if (!name.Equals("bands", StringComparison.OrdinalIgnoreCase))
        {
            throw scanner.Mistake(
                $"Cut a number into groups with {BandsExample}. Put backticks around a column's name if it has spaces or signs.", start);
        }

        string column = scanner.Column();
        List<Literal> edges = [];
        while (scanner.Take(',') && !scanner.Sees('['))
        {
            int place = scanner.Position;
            Literal edge = SliceParser.ReadOrderedValue(scanner);
            if (edges is [.., Literal last] && (edge.IsDate != last.IsDate || edge.Number <= last.Number))
            {
                throw scanner.Mistake("Each edge must lie above the one before it, and all must be numbers or all dates.", place);
            }

            edges.Add(edge);
        }

        return edges.Count > 0 && scanner.Take(')')
            ? new GroupKey(column) { Edges = [.. edges] }
            : throw scanner.Mistake($"Give the column and then the edges between its bands, as in {BandsExample}.");
    }

    private static List<Literal> ReadReference(RequirementScanner scanner, Aggregate aggregate, List<GroupKey> by)
    {
        int start = scanner.Position;
        if (!scanner.Take("vs"))
        {
            return [];
        }

        if (aggregate == Aggregate.Each)
        {
            throw scanner.Mistake("each(...) bounds every group on its own. To compare with a group, use gap(...) or ratio(...).", start);
        }

        const string Advice = "Give one value for each column after 'by', as in by sex, race vs \"male\", \"White\".";
        List<Literal> values = [];
        foreach (GroupKey key in by)
        {
            if (values.Count > 0 && !scanner.Take(','))
            {
                throw scanner.Mistake(Advice);
            }

            values.Add(key.IsBanded ? ReadBand(scanner, key) : SliceParser.ReadValue(scanner));
        }

        return scanner.Sees(',') ? throw scanner.Mistake(Advice) : values;
    }

    // A band is given by its name, or by any value that lies in it.
    private static Literal ReadBand(RequirementScanner scanner, GroupKey key)
    {
        int start = scanner.Position;
        string text = SliceParser.ReadValue(scanner).Text;
        string[] names = key.BandNames();
        double? value = key.Edges[0].IsDate ? TypedDate.Days(text) : TypedNumber.Plain(text);
        string? name = value is { } inside
            ? names[key.BandOf(inside)]
            : Array.Find(names, known => known.Equals(text, StringComparison.OrdinalIgnoreCase));
        return name is not null
            ? new Literal(name, null)
            : throw scanner.Mistake($"Give a value that lies in the band, or its name: {MessageText.List(names)}.", start);
    }
}
