using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>The strata, each draft's stratum, and each part's stratum counts.</summary>
internal sealed record StratumPlan(StratumTable Table, int[] StratumOfDraft, StratumCounts[] Counts)
{
    /// <summary>The training rows in each fold slice of each stratum; null where strata are divided evenly.</summary>
    public long[]? SliceRows { get; init; }
}

/// <summary>Turns draft strata into the table that all parts share.</summary>
internal sealed class StratumTableBuilder(StratumCollector collector, ReadDiagnostics diagnostics)
{
    // A column with more values than this, all of them numbers or dates, is probably a measurement rather than a code.
    private const int ManyGroups = 20;

    private string Label => MessageText.Quote(collector.Labels.Column);

    /// <summary>
    /// The classes that the rows so far show. Throws <see cref="InputException"/> if the training rows have only one.
    /// </summary>
    public Classes ClassesForTraining(string? positive)
    {
        CountSpellings();
        List<Level> levels = collector.Labels.Vocabulary.Levels;
        if (levels.FindAll(level => level.Rows > 0) is { Count: < 2 } found)
        {
            throw new InputException(
                $"Every training row has {(found is [] ? "no value" : MessageText.Quote(found[0].Name))} in the label column {Label}. "
                + "Learning needs rows of two classes or more.");
        }

        if (levels.Count > 10 && levels.Count * 3 > levels.Sum(level => level.Rows))
        {
            diagnostics.Warn(
                "many-classes",
                $"The label {Label} has {levels.Count} classes with few rows each. To predict an amount, write 'minimize: rmse'.");
        }
        else if (levels.Count > 2 && levels.TrueForAll(level => TextKey.Value(level.Key) is not null))
        {
            diagnostics.Note(
                $"The {levels.Count} numbers in the label {Label} are taken as classes. To predict an amount, write 'minimize: rmse', "
                + "or 'minimize: poisson_deviance' for a count.");
        }

        return Labels.Choose(levels, positive, collector.Labels.Column, diagnostics);
    }

    /// <summary>The classes that labels and decisions show between them; at least two.</summary>
    public Classes ClassesForAudit(string? positive)
    {
        if (collector.Labels.Forms is [])
        {
            return ClassesOfDecisions(positive);
        }

        CountSpellings();
        var all = new Vocabulary(Labels.Key);
        collector.Labels.Forms.ForEach(form => all.Add(form.Text).Rows += form.Rows);
        all.MergeTruths();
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

        return CompleteClasses(all, positive, collector.Labels.Column);
    }

    public StratumPlan Build(Classes classes)
    {
        CountSpellings();
        (string[] Names, int[] Ranks)[] groups = [.. collector.Groups.Select((key, i) =>
            key is BandKey bands ? NameBands(bands, 1 + i) : SortGroups((CategoricalKey)key, 1 + i))];
        int[][] final =
        [
            collector.HasLabel && classes.Link is null ? ClassesOf(collector.Labels, classes) : [0],
            .. groups.Select(group => group.Ranks),
            .. collector.Conditions.Select(int[] (_) => [0, 1]),
            .. collector.Decisions.Select(keyColumn => ClassesOf(keyColumn, classes)),
        ];
        int[][] values = [.. collector.Drafts.Select(
            draft => draft.Values.Select((value, key) => value == Stratum.Unlabelled ? value : final[key][value]).ToArray())];
        var order = Comparer<int[]>.Create((a, b) => a.AsSpan().SequenceCompareTo(b));
        List<int[]> strata = [.. new SortedSet<int[]>(values, order)];
        int[] stratumOfDraft = Array.ConvertAll(values, stratum => strata.BinarySearch(stratum, order));

        Array.ForEach(collector.Conditions, condition => condition.Report(diagnostics));
        foreach (CategoricalKey keyColumn in collector.Groups.OfType<CategoricalKey>().Prepend(collector.Labels))
        {
            if (keyColumn.Vocabulary.DescribeMerges(keyColumn.Column, keyColumn == collector.Labels) is string note)
            {
                diagnostics.Note(note);
            }
        }

        var table = new StratumTable(classes, collector.Keys, [.. groups.Select(group => group.Names)], strata.ConvertAll(ToStratum));
        StratumCounts[] counts = [.. Enumerable.Range(0, Partition.Parts).Select(part => Count(part, stratumOfDraft, table))];
        var plan = new StratumPlan(table, stratumOfDraft, counts)
        {
            SliceRows = collector.IsSliced ? CountSlices(stratumOfDraft, strata.Count) : null,
        };
        return collector.Memberships?.Expand(plan, collector.Drafts) ?? plan;
    }

    private static int[] Ranks(CategoricalKey keyColumn, List<Level> sorted)
    {
        Dictionary<Level, int> ranks = sorted.Index().ToDictionary(level => level.Item, level => level.Index);
        return [.. keyColumn.Forms.Select(form => ranks[form.Level])];
    }

    private static int[] ClassesOf(CategoricalKey keyColumn, Classes classes) =>
    [
        .. keyColumn.Forms.Select(form => Labels.ClassOf(form.Level.Key, classes.Names) is >= 0 and int known
            ? known
            : throw new InputException(
                $"{form.Place}: {(form.Text == "" ? "a missing cell" : MessageText.Quote(form.Text))} is not one of "
                + $"the classes, {MessageText.List([.. classes.Names])}. Spell it as one of them, or remove the row.")),
    ];

    // With no labels, the classes are the values of the decisions, or 0 and 1 where there are only scores.
    private Classes ClassesOfDecisions(string? positive)
    {
        var all = new Vocabulary(Labels.Key);
        if (collector.Decisions is [.., CategoricalKey decisions])
        {
            CountSpellings(decisions, collector.Groups.Length + collector.Conditions.Length + collector.Decisions.Length);
            foreach (Form form in decisions.Forms.Where(form => form.Text != ""))
            {
                all.Add(form.Text).Rows += form.Rows;
            }
        }

        if (all.Levels is [])
        {
            all.Add(positive ?? "1");
        }

        return CompleteClasses(all, positive, collector.Decisions.LastOrDefault()?.Column ?? "");
    }

    // A table may show one class only.
    private Classes CompleteClasses(Vocabulary all, string? positive, string column)
    {
        if (all.Levels is [Level only])
        {
            bool isNegative = positive is not null && Labels.Key(positive) != only.Key;
            all.Add(isNegative ? positive! : Labels.Opposite(only.Key) ?? $"not {only.Name}");
        }

        return Labels.Choose(all.Levels, positive, column, diagnostics);
    }

    // A value's name is its commonest spelling in the training rows.
    private void CountSpellings()
    {
        foreach ((int place, KeyColumn key) in collector.Groups.Prepend(collector.Labels).Index())
        {
            if (key is CategoricalKey { Forms.Count: > 0 } categorical)
            {
                categorical.Vocabulary.MergeTruths();
                CountSpellings(categorical, place);
            }
        }
    }

    private void CountSpellings(CategoricalKey key, int place)
    {
        key.Forms.ForEach(form => form.Rows = 0);
        foreach (ProvisionalStratum draft in collector.Drafts.Where(draft => draft.Values[place] != Stratum.Unlabelled))
        {
            key.Forms[draft.Values[place]].Rows += draft.Rows[(int)Part.Train];
        }
    }

    private (string[] Names, int[] Ranks) SortGroups(CategoricalKey key, int place)
    {
        List<Level> sorted = key.Vocabulary.Sorted();
        SuggestBands(key.Column, sorted.FindAll(level => level.Key != ""));
        if (key.Forms.FindIndex(form => form.Text == "") is >= 0 and int blank)
        {
            WarnOfMissingGroup(key.Column, RowsWith(place, blank), key.Forms[blank].Place!);
            sorted.Remove(key.Forms[blank].Level);
            sorted.Add(key.Forms[blank].Level);
        }

        return ([.. sorted.Select(level => level.Key == "" ? GroupKey.Missing : level.Name)], Ranks(key, sorted));
    }

    private (string[] Names, int[] Ranks) NameBands(BandKey key, int place)
    {
        if (key.Names.Where((_, band) => RowsWith(place, band) == 0).ToArray() is [_, ..] empty)
        {
            diagnostics.Warn(
                "empty-band",
                $"No row has a value of {MessageText.Quote(key.Column)} in the band {MessageText.List(empty)}, so no rule covers it.");
        }

        string[] names = key.Names;
        if (key.Tally.FirstMissing is { } first)
        {
            WarnOfMissingGroup(key.Column, RowsWith(place, names.Length), first);
            names = [.. names, GroupKey.Missing];
        }

        return (names, [.. Enumerable.Range(0, names.Length)]);
    }

    private long RowsWith(int place, int value) =>
        collector.Drafts.Where(draft => draft.Values[place] == value).Sum(draft => draft.Rows.Sum());

    private void WarnOfMissingGroup(string column, long rows, string first)
    {
        if (collector.Keys.WithoutBlanks.GetValueOrDefault(column) is { } form)
        {
            diagnostics.Warn(
                "missing-group",
                $"Column {MessageText.Quote(column)} has no value in {MessageText.Count(rows, "row")} (first: {first}). They form the "
                + $"group '{GroupKey.Missing}'. To leave them out of the rule, write {MessageText.Printable(form)}."
                + (diagnostics.MissingWords.FirstOrDefault(words => Header.Fold(words.Key) == Header.Fold(column)).Value is { } words
                    ? $" {MessageText.List(words)} was taken as missing; to make it a group, set data.missing to {{{column}: []}}."
                    : ""));
        }
    }

    // The edges shown split the sorted values into thirds.
    private void SuggestBands(string column, List<Level> sorted)
    {
        bool areNumbers = sorted.TrueForAll(level => TextKey.Value(level.Key) is not null);
        if (sorted.Count > ManyGroups && (areNumbers || sorted.TrueForAll(level => TypedDate.Days(level.Name) is not null)))
        {
            string Edge(int third) => sorted[third * sorted.Count / 3] is var level && areNumbers ? level.Key : $"\"{level.Name}\"";
            string values = MessageText.Count(sorted.Count, areNumbers ? "different number" : "different date");
            diagnostics.Warn(
                "many-numeric-groups",
                $"Column {MessageText.Quote(column)} has {values}, "
                + $"and each is a group of its own. To compare ranges, write {StratumCollector.BandsExample(column, Edge(1), Edge(2))}.");
        }
    }

    private Stratum ToStratum(int[] values)
    {
        int conditions = 1 + collector.Groups.Length, decisions = conditions + collector.Conditions.Length;
        return new Stratum(
            values[0], values[1..conditions], Array.ConvertAll(values[conditions..decisions], value => value == 1),
            values[decisions..]);
    }

    private StratumCounts Count(int part, int[] stratumOfDraft, StratumTable table)
    {
        int strata = table.Strata.Count;
        var counts = new StratumCounts(new long[strata], new double[strata]) { Prices = collector.HasPrices ? new double[strata] : null };
        foreach ((ProvisionalStratum draft, int stratum) in collector.Drafts.Zip(stratumOfDraft))
        {
            counts.Rows[stratum] += draft.Rows[part];
            counts.Weights[stratum] += draft.Weights[part];
            if (collector.HasPrices && table.Strata[stratum].Label is not Stratum.Unlabelled and int label)
            {
                PriceTotals prices = draft.Prices[label == table.Classes.Positive ? 1 : 0];
                counts.Prices![stratum] += prices.Objection is null ? prices.Totals[part] : throw new InputException(prices.Objection);
            }
        }

        return counts;
    }

    private long[] CountSlices(int[] stratumOfDraft, int strata)
    {
        long[] rows = new long[strata * ShardRows.Slices];
        foreach ((ProvisionalStratum draft, int stratum) in collector.Drafts.Zip(stratumOfDraft))
        {
            for (int slice = 0; slice < ShardRows.Slices; slice++)
            {
                rows[(stratum * ShardRows.Slices) + slice] += draft.SliceRows[slice];
            }
        }

        return rows;
    }
}
