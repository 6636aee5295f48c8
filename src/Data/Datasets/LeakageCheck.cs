using DistOpt.Core;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets;

/// <summary>Warns of a column from which, alone, the label can be read off. It looks at a sample of the first shard.</summary>
internal static class LeakageCheck
{
    private const int SampleRows = 1000;
    private const int MostColumns = 2000;

    // With fewer rows outside the commonest class, a column may sort them by chance.
    private const int FewestErrors = 12;
    private const double ErrorShare = 0.05;

    public static void Warn(FeatureEncoder encoder, StratumTable strata, Split train, ReadDiagnostics diagnostics)
    {
        using MappedShard shard = train.Open(0);
        (int[] rows, int[] labels) = Sample(shard.Rows, strata);
        int guessing = labels.Length - Enumerable.Range(0, strata.Classes.Count).Max(label => labels.AsSpan().Count(label));
        FeatureRows features = shard.Rows.Features;
        ReadOnlySpan<float> dense = features.Dense.Span;
        ReadOnlySpan<int> codes = features.Codes.Span;
        (int width, int coded) = (features.Layout.Dense, features.Layout.Coded);
        var leaking = new List<string>();
        long[] sorted = new long[rows.Length];
        for (int column = 0; guessing >= FewestErrors && column < Math.Min(width + coded, MostColumns); column++)
        {
            for (int i = 0; i < rows.Length; i++)
            {
                int key = column < width ? Rank(dense[(rows[i] * width) + column]) : codes[(rows[i] * coded) + column - width];
                sorted[i] = ((long)key << 32) | (uint)labels[i];
            }

            Array.Sort(sorted);
            if (Errors(sorted) <= ErrorShare * guessing)
            {
                leaking.Add(column >= width ? encoder.Texts[column - width].Name
                    : encoder.Numbers.First(number => number.Feature == column || number.MissingFeature == column).Name);
            }
        }

        if (leaking.Count > 0)
        {
            diagnostics.Warn(
                "label-leakage",
                $"Column {MessageText.List([.. leaking.Distinct()])} gives the label away almost perfectly. "
                + "If it is not known at the time of the decision, list it in data.ignore.");
        }
    }

    // A whole number that sorts as the value does.
    private static int Rank(float value) =>
        BitConverter.SingleToInt32Bits(value) is int bits && bits < 0 ? int.MinValue - bits : bits;

    private static (int[] Rows, int[] Labels) Sample(ShardRows shard, StratumTable strata)
    {
        // Rows with no label come first.
        int first = shard.StratumStarts[strata.Strata.Count(stratum => stratum.Label == Stratum.Unlabelled)];
        int labelled = shard.Features.Count - first, count = Math.Min(labelled, SampleRows);
        (int[] rows, int[] labels) = (new int[count], new int[count]);
        for (int i = 0, stratum = 0; i < count; i++)
        {
            rows[i] = first + (int)((long)i * labelled / count);
            while (shard.StratumStarts[stratum + 1] <= rows[i])
            {
                stratum++;
            }

            labels[i] = strata.Strata[stratum].Label;
        }

        return (rows, labels);
    }

    // Guesses the commonest label among rows with the same value or, for a value of its own, the label of the row before.
    private static int Errors(long[] sorted)
    {
        int errors = 0;
        for (int first = 0, end; first < sorted.Length; first = end)
        {
            int longest = 1;
            for ((end, int run) = (first + 1, 1); end < sorted.Length && sorted[end] >> 32 == sorted[first] >> 32; end++)
            {
                run = sorted[end] == sorted[end - 1] ? run + 1 : 1;
                longest = Math.Max(longest, run);
            }

            errors += end - first > 1 ? end - first - longest : first > 0 && (int)sorted[first] != (int)sorted[first - 1] ? 1 : 0;
        }

        return errors;
    }
}
