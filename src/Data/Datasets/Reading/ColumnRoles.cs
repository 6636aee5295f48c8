using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>What a job makes of each column, settled from the first file.</summary>
internal sealed class ColumnRoles
{
    private const string LabelAlias = "label";

    private readonly DataSpec _data;
    private readonly StratificationKeys _keys;

    public ColumnRoles(DataSpec data, StratificationKeys keys, Table first)
    {
        (_data, _keys, Header) = (data, keys, first.Header);
        Label = Header.NameOf(first.Require(data.Label, "the label"));
    }

    public Header Header { get; }

    /// <summary>As the file spells it.</summary>
    public string Label { get; }

    /// <summary>The names that a job mentions, which show where the header is.</summary>
    public static IEnumerable<string> Mentioned(DataSpec data, StratificationKeys keys) =>
    [
        data.Label, .. keys.Groups, .. keys.Decisions, .. keys.Conditions.Select(condition => condition.Column),
        .. data.Features ?? [], .. data.Ignore, .. data.Categorical,
        .. data.Weight is null ? Array.Empty<string>() : [data.Weight],
    ];

    /// <summary>The label, then the groups, the conditions and the decisions, then the weight if there is one.</summary>
    public Slot[] Slots(Table table)
    {
        int label = table.Header.Find(Label) ?? table.Require(_data.Label, "the label");
        int Find(string name, string role) =>
            table.Header.Locate(name)
                ?? (name.Equals(LabelAlias, StringComparison.OrdinalIgnoreCase) ? label : throw table.Lacks(name, role));

        List<Slot> slots = [new Slot(label, AsText: true)];
        slots.AddRange(_keys.Groups.Select(name => new Slot(Find(name, "named after 'by'"), AsText: true)));
        slots.AddRange(_keys.Conditions.Select(condition =>
            new Slot(Find(condition.Column, "named in a slice"), condition.Relation is Relation.Equal or Relation.NotEqual)));
        slots.AddRange(_keys.Decisions.Select(name => new Slot(Find(name, "the decisions"), AsText: true)));
        if (_data.Weight is string weight)
        {
            slots.Add(new Slot(table.Require(weight, "data.weight"), AsText: false));
        }

        return [.. slots];
    }

    /// <summary>Which columns to learn from.</summary>
    public FeatureChoice ChooseFeatures(Table first)
    {
        Slot[] roles = Slots(first);
        int[] Resolve(IEnumerable<string> names, string key) =>
            [.. names.Select(name => first.Require(name, $"listed in data.{key}"))];
        int[] ignored = Resolve(_data.Ignore, "ignore"), categorical = Resolve(_data.Categorical, "categorical");
        int[]? listed = _data.Features is null ? null : Resolve(_data.Features, "features");
        if (listed?.Contains(roles[0].Column) == true)
        {
            throw new InputException($"data.features lists the label, {MessageText.Quote(Label)}. Take it out of the list.");
        }

        // The columns of slices stay features; those with any other role do not.
        int conditions = 1 + _keys.Groups.Count;
        Slot[] others = [.. roles[..conditions], .. roles[(conditions + _keys.Conditions.Count)..]];
        HashSet<int> taken = [.. others.Select(slot => slot.Column), .. ignored];
        if (Header.StartsWithIndex && listed is null && !categorical.Contains(0) && taken.Add(0))
        {
            first.Context.Diagnostics.Note("The first column has no name, so it is taken for the rows' index and left out.");
        }

        IEnumerable<int> columns = listed?.Except(ignored)
            ?? (Header.IsSparse ? categorical : Enumerable.Range(0, Header.Names.Count)).Except(taken);
        return new FeatureChoice([.. columns.Order().Select(Header.NameOf)], categorical.Select(Header.NameOf).ToHashSet())
        {
            Insisted = categorical.Concat(listed ?? []).Select(Header.NameOf).ToHashSet(),
            SparseExcept = Header.IsSparse && listed is null
                ? taken.Concat(categorical).Select(column => column - 1).ToHashSet()
                : null,
        };
    }
}

/// <summary>The columns that may become features.</summary>
/// <param name="Names">In the file's order.</param>
/// <param name="AsText">Those that are text whatever they hold.</param>
internal sealed record FeatureChoice(IReadOnlyList<string> Names, IReadOnlySet<string> AsText)
{
    /// <summary>Those that the user asked for by name.</summary>
    public required IReadOnlySet<string> Insisted { get; init; }

    /// <summary>If set, all of a sparse table's indices but these are features too.</summary>
    public required IReadOnlySet<int>? SparseExcept { get; init; }
}
