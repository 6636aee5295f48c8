using System.Runtime.CompilerServices;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>What a job makes of each column, settled from the first file.</summary>
internal sealed class ColumnRoles
{
    private const string LabelAlias = "label";

    private readonly DataSpec _data;

    // Those of the slots after the label's.
    private readonly List<Role> _roles;

    public ColumnRoles(DataSpec data, StratificationKeys keys, Table first)
    {
        _data = data;
        Header = first.Header;
        Memberships = Membership.UsedBy(keys, data.Memberships) is [_, ..] used ? new MembershipReader(used, keys) : null;
        keys = Memberships?.OtherKeys ?? keys;
        HasLabel = data.Label != DataSpec.NoLabel && !(data.LabelIsOptional && Header.Locate(data.Label) is null);
        Label = HasLabel ? Header.NameOf(first.Require(data.Label, "the label")) : DataSpec.NoLabel;
        Keys = keys with { Costs = keys.CountsCost && HasLabel ? data.Costs : null };
        Holdout = [.. data.HoldoutSlice?.Condition.Comparisons().Distinct() ?? []];

        _roles =
        [
            .. keys.Groups.Select(group => keys.WithinOnly.Contains(group)
                ? new Role(group.Column, "named after 'within'", !group.IsBanded, StaysFeature: true)
                : new Role(group.Column, "named after 'by'", !group.IsBanded)),
            .. keys.Conditions.Select(test =>
                new Role(test.Column, test.NeedsValue ? "the scores" : "named in a slice", !test.IsOrdering, StaysFeature: true)),
            .. keys.Decisions.Select(name => new Role(name, "the decisions", AsText: true)),
        ];
        WeightAt = Add(data.Weight, "data.weight");
        PricesAt =
        [
            Add(Keys.Costs?.FalsePositive.Column, "costs.false_positive", staysFeature: true),
            Add(Keys.Costs?.FalseNegative.Column, "costs.false_negative", staysFeature: true),
        ];
        EntityAt = Add(data.Entity, "data.entity", asText: true);
        TimeAt = Add(data.Time, "the time");
        ExposureAt = Add(data.Exposure, "data.exposure");
        EarlierAt = Add(keys.Earlier, "named in mean_change");
        BaseScoreAt = Add(data.BaseScore, "data.base_score", staysFeature: true);
        MembershipsAt = 1 + _roles.Count;
        Array.ForEach([.. Memberships?.Columns ?? []], name => Add(name, "named in data.memberships"));
        HoldoutAt = 1 + _roles.Count;
        _roles.AddRange(Holdout.Select(test => new Role(test.Column, "named in data.holdout", !test.IsOrdering, StaysFeature: true)));
        FirstSlots = Slots(first);

        // Groups that the label names would have one for the rows with none, in which no other rate is defined.
        KeepsUnlabelled = keys.KeepsUnlabelled && FirstSlots[1..(1 + keys.Groups.Count)].All(group => group.Column != FirstSlots[0].Column);

        int Add(string? column, string purpose, bool asText = false, bool staysFeature = false)
        {
            _roles.AddRange(column is null ? [] : [new Role(column, purpose, asText, staysFeature) { KnowsLabelAlias = false }]);
            return column is null ? -1 : _roles.Count;
        }
    }

    public Header Header { get; }

    /// <summary>False only in an audit of rates that need no labels.</summary>
    public bool HasLabel { get; }

    /// <summary>Whether rows with no label are kept, for the rates that need none.</summary>
    public bool KeepsUnlabelled { get; }

    /// <summary>The <see cref="Slots"/> of the first file.</summary>
    public Slot[] FirstSlots { get; }

    /// <summary>As the file spells it.</summary>
    public string Label { get; }

    /// <summary>The job's keys, with its costs if they are used.</summary>
    public StratificationKeys Keys { get; private set; }

    public bool IsRegression => Keys.Amounts.Count > 0;

    /// <summary>The comparisons that the holdout slice is made of.</summary>
    public Comparison[] Holdout { get; }

    /// <summary>The weight's place among <see cref="Slots"/>, or -1.</summary>
    public int WeightAt { get; }

    /// <summary>Likewise for the price of a false positive, and then of a false negative.</summary>
    public int[] PricesAt { get; }

    public int EntityAt { get; }

    public int TimeAt { get; }

    public int ExposureAt { get; }

    public int EarlierAt { get; }

    public int BaseScoreAt { get; }

    public int MembershipsAt { get; }

    public int HoldoutAt { get; }

    /// <summary>Null unless a key names a group that is known by probability.</summary>
    public MembershipReader? Memberships { get; }

    /// <summary>What the base score must be, if there is one.</summary>
    public BaseScale BaseScale => !IsRegression ? BaseScale.Logit : Keys.Amounts[0].Metric.IsDeviance() ? BaseScale.Log : BaseScale.Amount;

    /// <summary>Adds what the job tells a reader: the columns that it mentions, and the words that it names as values.</summary>
    public static ReadHints Inform(ReadHints hints, IngestPlan plan)
    {
        (DataSpec data, StratificationKeys keys) = (plan.Data, plan.Keys);
        IEnumerable<(string Column, string Text)> compared = keys.Conditions.Concat(data.HoldoutSlice?.Condition.Comparisons() ?? [])
            .Where(test => !test.IsOrdering).SelectMany(test => test.Values.Select(value => (test.Column, value.Text)));

        // An audited model's classes are values too, even one that is spelt "NA".
        IEnumerable<(string Column, string Text)> classes =
            from name in plan.Classes?.Names ?? []
            from column in keys.Decisions.Prepend(data.Label)
            select (column, name);
        return hints with
        {
            Expected = [.. hints.Expected.Union(Mentioned(data, keys))],
            Named = compared.Concat(classes).Concat(data.Positive is null ? [] : [(Column: data.Label, Text: data.Positive)])
                .GroupBy(named => Header.Fold(named.Column))
                .ToDictionary(column => column.First().Column, IReadOnlyList<string> (column) => [.. column.Select(named => named.Text)]),
        };
    }

    /// <summary>The same roles, for a label that has turned out to hold amounts.</summary>
    public ColumnRoles AsRegression()
    {
        var copy = (ColumnRoles)MemberwiseClone();
        copy.Keys = Keys with { Amounts = Keys.AmountsByDefault };
        return copy;
    }

    /// <summary>Whether the table has labels, and this cell of theirs is empty.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool LacksLabel(RecordBatch batch, double cell) => HasLabel && (RecordBatch.WordIndex(cell) < 0
        ? double.IsNaN(cell) || !IsRegression
        : batch.WordAt(cell)!.Kind == CellKind.Placeholder && IsRegression);

    /// <summary>Which spellings are one value in a column that names groups or that a slice tests.</summary>
    public Matching MatchingOf(string name)
    {
        bool IsAmong(IEnumerable<string> names) => names.Any(other => Header.Locate(other) == Header.Locate(name));
        return IsAmong(_data.Read.Exact) ? Matching.Exact : IsAmong(_data.Categorical) ? Matching.Codes : Matching.WholeNumbers;
    }

    /// <summary>The names that a job mentions, which show where the header is.</summary>
    public static IEnumerable<string> Mentioned(DataSpec data, StratificationKeys keys) =>
    [
        .. data.Label == DataSpec.NoLabel ? Array.Empty<string>() : [data.Label],
        .. keys.Groups.Select(group => group.Column), .. keys.Decisions, .. keys.Conditions.Select(condition => condition.Column),
        .. data.Features ?? [], .. data.Ignore, .. data.Categorical,
        .. new[] { data.Weight, data.Entity, data.Time, data.Exposure, data.BaseScore, keys.Earlier }.OfType<string>(),
        .. data.Memberships.SelectMany(membership => membership.Columns.Values),
        .. data.HoldoutSlice?.Condition.Comparisons().Select(comparison => comparison.Column) ?? [],
        .. keys.CountsCost ? data.Costs?.Columns ?? [] : [],
    ];

    /// <summary>The label, the groups, the conditions and the decisions; then the columns that have places of their own.</summary>
    public Slot[] Slots(Table table)
    {
        int? label = HasLabel ? table.Header.Find(Label) ?? table.Require(_data.Label, "the label") : null;
        Slot[] others = [.. _roles.Select(role => new Slot(
            table.Header.Locate(role.Column)
                ?? (role.KnowsLabelAlias && role.Column.Equals(LabelAlias, StringComparison.OrdinalIgnoreCase) ? label : null)
                ?? throw table.Lacks(role.Column, role.Purpose),
            role.AsText))];

        // With no label its slot is still filled, so that the others keep their places, but it is never looked at.
        return [label is { } column ? new Slot(column, AsText: !IsRegression) : others.FirstOrDefault(), .. others];
    }

    /// <summary>Which columns to learn from.</summary>
    public FeatureChoice ChooseFeatures(Table first)
    {
        Slot[] roles = FirstSlots;
        int[] Resolve(IEnumerable<string> names, string key) =>
            [.. names.Select(name => first.Require(name, $"listed in data.{key}"))];
        int[] ignored = Resolve(_data.Ignore, "ignore"), categorical = Resolve(_data.Categorical, "categorical");
        int[]? listed = _data.Features is null ? null : Resolve(_data.Features, "features");
        RefuseListed(0, $"the label, {MessageText.Quote(Label)}");
        RefuseListed(EntityAt, $"the entity, {MessageText.Quote(_data.Entity ?? "")}, which is never a feature");
        RefuseListed(
            ExposureAt, $"the exposure, {MessageText.Quote(_data.Exposure ?? "")}, so predictions would not be proportional to it");

        // A column with a membership's own name is the group too.
        int[] probabilities = Resolve(_data.Memberships.SelectMany(membership => membership.Columns.Values), "memberships");
        HashSet<int> taken =
        [
            .. roles.Where((_, place) => place == 0 || !_roles[place - 1].StaysFeature).Select(slot => slot.Column),
            .. ignored, .. probabilities,
            .. _data.Memberships.Select(membership => Header.Locate(membership.Name)).OfType<int>(),
        ];
        int[] corrected = BaseScoreAt < 0 ? [] : [roles[BaseScoreAt].Column];
        if (corrected.Contains(roles[0].Column) || corrected.Intersect(categorical).Any())
        {
            throw new InputException("data.base_score is another model's score, so it can be neither the label nor categorical.");
        }

        foreach (int index in Header.IndexColumns.Where(column => listed is null && !categorical.Contains(column) && taken.Add(column)))
        {
            first.Context.Diagnostics.Note(
                $"Column {MessageText.Quote(Header.NameOf(index))} is taken for the rows' index and left out. data.features can keep it.");
        }

        if (listed is null)
        {
            IEnumerable<int> selecting = roles[1..(1 + Keys.Groups.Count + Keys.Conditions.Count)].Select(slot => slot.Column);
            WarnOfSliceFeatures([.. selecting.Except(taken).Select(Header.NameOf)], first.Context.Diagnostics);
        }

        IEnumerable<int> unlisted = (Header.IsSparse ? categorical : Enumerable.Range(0, Header.Names.Count)).Except(taken);
        int[] columns = [.. (listed?.Except(ignored) ?? unlisted).Union(corrected).Order()];
        int[] typed = Array.FindAll(columns, Header.IsCategorical);
        int[] exact = Array.FindAll(columns, column => first.Lists(first.Context.Options.Exact, column));
        HashSet<string> Names(IEnumerable<int> places) => [.. places.Select(Header.NameOf)];
        return new FeatureChoice(
            Array.ConvertAll(columns, Header.NameOf),
            AsText: Names([.. categorical, .. typed]),
            Insisted: Names([.. categorical, .. typed, .. listed ?? []]),
            Exact: Names([.. exact, .. typed]),
            Typed: Names(typed.Except(exact)),
            Header.IsSparse && listed is null ? [.. taken.Concat(categorical).Select(column => column - Header.Names.Count)] : null);

        void RefuseListed(int place, string column)
        {
            if (place >= 0 && listed?.Contains(roles[place].Column) == true)
            {
                throw new InputException($"data.features lists {column}. Take it out of the list.");
            }
        }
    }

    private static void WarnOfSliceFeatures(string[] names, ReadDiagnostics diagnostics)
    {
        if (names.Length > 0)
        {
            diagnostics.Warn(
                "slice-column-is-feature",
                $"Column {MessageText.List(names)} is named in a slice or after 'within', and is still a feature, so decisions may depend "
                + "on it. To keep it out of the model, list it in data.ignore. To keep it without this warning, use data.features.");
        }
    }

    // Columns named in slices, after `within` or as prices stay features. The purpose is for the message if there is no such column.
    private sealed record Role(string Column, string Purpose, bool AsText, bool StaysFeature = false)
    {
        /// <summary>Requirements may call the label column "label". Settings may not.</summary>
        public bool KnowsLabelAlias { get; init; } = true;
    }
}
