using DistOpt.Core.Rows;
using DistOpt.Experiments.Problems;

namespace DistOpt.Experiments.Published;

/// <summary>A table with two classes and two groups.</summary>
internal sealed record GroupedSet(FeatureRows Features, bool[] Positive, bool[] Protected)
{
    /// <summary>The papers' 2:1 split: every third row goes to the groups, and the rest carry the loss.</summary>
    public FairnessData Split() =>
        new(
            Rows(row => row % 3 != 2),
            Signs,
            Rows(row => row % 3 == 2 && Protected[row]),
            Rows(row => row % 3 == 2 && !Protected[row]));

    public float[] Signs => Array.ConvertAll(Positive, positive => positive ? 1f : -1);

    public Cohort Rows(Func<int, bool> keep) => new(Features, [.. Enumerable.Range(0, Features.Count).Where(keep)]);
}

/// <summary>What each published file's columns mean.</summary>
internal static class PublishedSets
{
    public const string CompasFile = "compas-6172x12.csv";

    /// <summary>The loss is over a9a, and the groups over a9a.t, split by one feature counted from 1.</summary>
    public static FairnessData A9a(string[] paths, int groupFeature)
    {
        GroupedSet Read(string path)
        {
            var table = RawTable.Read(path, 124);
            return Group(
                table,
                table.AsPublished(Enumerable.Range(1, 123)),
                row => table[row, 0] > 0,
                row => table[row, groupFeature] != 0);
        }

        (GroupedSet train, GroupedSet test) = (Read(paths[0]), Read(paths[1]));
        return new FairnessData(
            train.Rows(_ => true), train.Signs, test.Rows(row => test.Protected[row]), test.Rows(row => !test.Protected[row]));
    }

    /// <summary>
    /// Caucasians are the rows with none of the five race indicators. No column is a full one-hot set, so a constant is
    /// added.
    /// </summary>
    public static GroupedSet Compas(string path)
    {
        var table = RawTable.Read(path, 12);
        return Group(
            table, table.Encoded(Enumerable.Range(1, 11), constant: true), row => table[row, 0] > 0,
            row => Enumerable.Range(5, 5).Any(c => table[row, c] != 0));
    }

    /// <summary>Ages from 25 to 60 against the rest, without the call's duration, which gives the label away.</summary>
    public static GroupedSet Bank(string path)
    {
        var table = RawTable.Read(path, 21, 1, 2, 3, 4, 5, 6, 7, 8, 9, 14, 20);
        return Group(
            table,
            table.Encoded(Enumerable.Range(0, 20).Except([10])),
            row => table.Is(row, 20, "yes"),
            row => table[row, 0] is < 25 or > 60);
    }

    /// <summary>Women are the status codes A92 and A95.</summary>
    public static GroupedSet German(string path)
    {
        var table = RawTable.Read(path, 21, 0, 2, 3, 5, 6, 8, 9, 11, 13, 14, 16, 18, 19);
        return Group(
            table,
            table.Encoded(Enumerable.Range(0, 20)),
            row => table[row, 20] == 1,
            row => table.Is(row, 8, "A92") || table.Is(row, 8, "A95"));
    }

    /// <summary>By sex, without the stratum counts weight.</summary>
    public static GroupedSet Adult(string path)
    {
        var table = RawTable.Read(path, 15, 1, 3, 5, 6, 7, 8, 9, 13, 14);
        return Group(
            table,
            table.Encoded(Enumerable.Range(0, 14).Except([2])),
            row => table.Is(row, 14, ">50K"),
            row => table.Is(row, 9, "Female"));
    }

    /// <summary>A table of numbers as one cohort per class, in the labels' order.</summary>
    public static Cohort[] Classes(string path, int columns, int labelColumn, int classes)
    {
        var table = RawTable.Read(path, columns);
        FeatureRows features = table.AsPublished(Enumerable.Range(0, columns).Except([labelColumn]));
        Cohort[] cohorts =
            [.. table.Where(_ => true).GroupBy(row => table[row, labelColumn]).OrderBy(rows => rows.Key)
                .Select(rows => new Cohort(features, [.. rows]))];
        return cohorts.Length == classes
            ? cohorts
            : throw new InputException(
                $"{Core.MessageText.Quote(path)} has {cohorts.Length} classes, not {classes}. Use the file as it was published.");
    }

    private static GroupedSet Group(
        RawTable table, FeatureRows features, Func<int, bool> positive, Func<int, bool> isProtected) =>
        new(
            features,
            [.. Enumerable.Range(0, table.Count).Select(positive)],
            [.. Enumerable.Range(0, table.Count).Select(isProtected)]);
}
