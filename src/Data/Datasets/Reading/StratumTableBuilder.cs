using DistOpt.Core;
using DistOpt.Core.Stratification;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>The strata, each draft's stratum, and each part's stratum counts.</summary>
internal sealed record StratumPlan(StratumTable Table, int[] StratumOfDraft, StratumCounts[] Counts);

/// <summary>Turns draft strata into the table that all parts share.</summary>
internal sealed class StratumTableBuilder(StratumCollector collector, ReadDiagnostics diagnostics)
{
    private string Label => MessageText.Quote(collector.Labels.Column);

    /// <summary>
    /// The classes that the rows so far show. Throws <see cref="InputException"/> if the training rows have only one.
    /// </summary>
    public Classes ClassesForTraining(string? positive)
    {
        CountSpellings();
        List<Level> levels = collector.Labels.Vocabulary.Levels;
        if (levels.FindAll(level => level.Rows > 0) is [Level only])
        {
            throw new InputException(
                $"Every training row has {MessageText.Quote(only.Name)} in the label column {Label}. "
                + "Learning needs rows of two classes or more.");
        }

        if (levels.Count > 10 && levels.Count * 3 > levels.Sum(level => level.Rows))
        {
            diagnostics.Warn(
                "many-classes",
                $"The label {Label} has {levels.Count} classes with few rows each. DistOpt predicts classes, not amounts.");
        }

        return Labels.Choose(levels, positive, collector.Labels.Column, diagnostics);
    }

    /// <summary>The classes that labels and decisions show between them; at least two.</summary>
    public Classes ClassesForAudit(string? positive)
    {
        CountSpellings();
        var all = new Vocabulary(Labels.Key);
        collector.Labels.Forms.ForEach(form => all.Add(form.Text).Rows += form.Rows);
        string[] labels = [.. all.Levels.Select(level => level.Name)];
        foreach (CategoricalKey decisions in collector.Decisions)
        {
            // A class that is decided but never true is possible; decisions with nothing in common with the labels are a mistake.
            List<Form> others = decisions.Forms.FindAll(form => form.Text != "" && Labels.ClassOf(form.Level.Key, labels) < 0);
            bool possible = labels.Length == 1
                ? others.DistinctBy(form => form.Level).Count() == 1
                : labels.Length > 2 && others.Count < decisions.Forms.Count;
            foreach (Form form in possible ? others : [])
            {
                all.Add(form.Text);
            }
        }

        if (all.Levels is [Level only])
        {
            bool isNegative = positive is not null && Labels.Key(positive) != only.Key;
            all.Add(isNegative ? positive! : Labels.Opposite(only.Key) ?? $"not {only.Name}");
        }

        return Labels.Choose(all.Levels, positive, collector.Labels.Column, diagnostics);
    }

    public StratumPlan Build(Classes classes)
    {
        CountSpellings();
        List<Level>[] groups = Array.ConvertAll(collector.Groups, SortGroups);
        int[][] final =
        [
            ClassesOf(collector.Labels, classes),
            .. collector.Groups.Select((keyColumn, i) => Ranks(keyColumn, groups[i])),
            .. collector.Conditions.Select(int[] (_) => [0, 1]),
            .. collector.Decisions.Select(keyColumn => ClassesOf(keyColumn, classes)),
        ];
        int[][] values =
            [.. collector.Drafts.Select(draft => draft.Values.Select((value, keyColumn) => final[keyColumn][value]).ToArray())];
        var order = Comparer<int[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b));
        List<int[]> strata = [.. new SortedSet<int[]>(values, order)];
        int[] stratumOfDraft = Array.ConvertAll(values, stratum => strata.BinarySearch(stratum, order));

        Array.ForEach(collector.Conditions, condition => condition.Report(diagnostics));
        foreach (CategoricalKey keyColumn in collector.Groups.Prepend(collector.Labels))
        {
            if (keyColumn.Vocabulary.DescribeMerges(keyColumn.Column) is string note)
            {
                diagnostics.Note(note);
            }
        }

        IReadOnlyList<string>[] names = Array.ConvertAll(groups, IReadOnlyList<string> (levels) =>
            levels.ConvertAll(level => level.Key == "" ? StratumCollector.MissingGroup : level.Name));
        return new StratumPlan(
            new StratumTable(classes, collector.Keys, names, strata.ConvertAll(ToStratum)),
            stratumOfDraft,
            [.. Enumerable.Range(0, Partition.Parts).Select(part => Count(part, stratumOfDraft, strata.Count))]);
    }

    private static int[] Ranks(CategoricalKey keyColumn, List<Level> sorted)
    {
        int[] ranks = new int[sorted.Count];
        for (int rank = 0; rank < sorted.Count; rank++)
        {
            ranks[sorted[rank].Id] = rank;
        }

        return [.. keyColumn.Forms.Select(form => ranks[form.Level.Id])];
    }

    private static int[] ClassesOf(CategoricalKey keyColumn, Classes classes) =>
    [
        .. keyColumn.Forms.Select((form, number) => Labels.ClassOf(form.Level.Key, classes.Names) is >= 0 and int known
            ? known
            : throw new InputException(
                $"{keyColumn.Places[number]}: {(form.Text == "" ? "a missing cell" : MessageText.Quote(form.Text))} is not one of "
                + $"the classes, {MessageText.List([.. classes.Names])}. Spell it as one of them, or remove the row.")),
    ];

    // A value's name is its commonest spelling in the training rows.
    private void CountSpellings()
    {
        CategoricalKey[] keys = [collector.Labels, .. collector.Groups];
        for (int keyColumn = 0; keyColumn < keys.Length; keyColumn++)
        {
            keys[keyColumn].Forms.ForEach(form => form.Rows = 0);
            collector.Drafts.ForEach(draft => keys[keyColumn].Forms[draft.Values[keyColumn]].Rows += draft.Rows[(int)Part.Train]);
        }
    }

    private List<Level> SortGroups(CategoricalKey keyColumn)
    {
        List<Level> sorted = keyColumn.Vocabulary.Sorted();
        if (keyColumn.Forms.FindIndex(form => form.Text == "") is >= 0 and int blank)
        {
            int place = 1 + Array.IndexOf(collector.Groups, keyColumn);
            long rows = collector.Drafts.Where(draft => draft.Values[place] == blank).Sum(draft => draft.Rows.Sum());
            diagnostics.Warn(
                "missing-group",
                $"Column {MessageText.Quote(keyColumn.Column)} has no value in {MessageText.Count(rows, "row")} "
                + $"(first: {keyColumn.Places[blank]}). They form the group '{StratumCollector.MissingGroup}'.");
            sorted.Remove(keyColumn.Forms[blank].Level);
            sorted.Add(keyColumn.Forms[blank].Level);
        }

        return sorted;
    }

    private Stratum ToStratum(int[] values)
    {
        int conditions = 1 + collector.Groups.Length, decisions = conditions + collector.Conditions.Length;
        return new Stratum(
            values[0], values[1..conditions], Array.ConvertAll(values[conditions..decisions], value => value == 1),
            values[decisions..]);
    }

    private StratumCounts Count(int part, int[] stratumOfDraft, int strata)
    {
        var counts = new StratumCounts(new long[strata], new double[strata]);
        for (int draft = 0; draft < stratumOfDraft.Length; draft++)
        {
            counts.Rows[stratumOfDraft[draft]] += collector.Drafts[draft].Rows[part];
            counts.Weights[stratumOfDraft[draft]] += collector.Drafts[draft].Weights[part];
        }

        return counts;
    }
}
