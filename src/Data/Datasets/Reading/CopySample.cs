using System.Runtime.CompilerServices;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>One distinct row of features.</summary>
/// <param name="Cells">Short hashes of some of its values.</param>
internal sealed record RowPattern(ushort[] Cells)
{
    /// <summary>How many rows of one class have it.</summary>
    public long Rows { get; set; }
}

/// <summary>
/// Tells copies of rows from rows that repeat by chance, from a sample of each class's distinct rows with their exact counts.
/// Repeats are copies if two things hold:
/// <list type="number">
/// <item>They are unlikely. In some class, a tenth of the rows repeat a row that would hardly occur twice if its columns were
/// independent. A class is judged alone because oversampling copies only the rare one.</item>
/// <item>They agree on the label. Columns that depend on each other make chance repeats look unlikely too, but those differ in
/// their labels about as often as any rows do, and copies never do.</item>
/// </list>
/// </summary>
/// <param name="Classes">By class, its rows by their <see cref="EncodedRows.Hash"/>.</param>
internal sealed record CopySample(HashSample<RowPattern>[] Classes)
{
    private const int SampledPatterns = 4096;
    private const int MinPatternsOfAClass = 64;

    // The expected number of rows like it, under which a row is unlikely to repeat.
    private const double UnlikelyRows = 1e-3;
    private const double MinCopiedShare = 0.1;
    private const int MinCopiedPatterns = 5;

    // What a value that no other pattern has is taken to be worth, as a share of the average pattern's rows.
    private const double UnsharedValueWeight = 0.1;

    // Of the number of repeated rows whose labels would differ if labels were independent of the features.
    private const double MaxMixedShare = 0.15;

    public static CopySample For(int classes) => new([.. Enumerable.Range(0, classes)
        .Select(_ => new HashSample<RowPattern> { Capacity = Math.Max(SampledPatterns / classes, MinPatternsOfAClass) })]);

    [MethodImpl(Jit.Hot)]
    public void Add(int label, ulong hash, EncodedRows rows, int row)
    {
        HashSample<RowPattern> sample = Classes[label];
        if (!sample.Admits(hash))
        {
            return;
        }

        if (sample.Items.TryGetValue(hash, out RowPattern? known))
        {
            known.Rows++;
        }
        else
        {
            sample.Add(hash, new RowPattern(rows.HashCells(row)) { Rows = 1 }, Combine);
        }
    }

    public void Add(CopySample other)
    {
        foreach ((HashSample<RowPattern> sample, HashSample<RowPattern> more) in Classes.Zip(other.Classes))
        {
            sample.Add(more, Combine);
        }
    }

    public bool HasCopies()
    {
        long[] rows = Array.ConvertAll(Classes, sample => sample.Items.Values.Sum(pattern => pattern.Rows));
        if (!Classes.Where((sample, label) => AreMany([.. sample.Items.Values], rows[label])).Any())
        {
            return false;
        }

        Dictionary<ulong, RowPattern>[] unlikely = [.. Classes.Select((sample, label) => Unlikely(sample, rows[label]))];
        if (!unlikely.Where((patterns, label) => AreMany([.. patterns.Values], rows[label])).Any())
        {
            return false;
        }

        // Under independence m rows share a label with probability Σₖ πₖᵐ. Only hashes that every class's sample admits can be compared.
        double[] totals = [.. Classes.Select((sample, label) => Math.ScaleB(rows[label], sample.Level))];
        double[] shares = Array.ConvertAll(totals, total => total / totals.Sum());
        (double expected, int mixed) = (0, 0);
        foreach (ulong hash in unlikely.SelectMany(patterns => patterns.Keys).Distinct().Order())
        {
            RowPattern[] twins = [.. unlikely.Select(patterns => patterns.GetValueOrDefault(hash)).OfType<RowPattern>()];
            if (twins.Sum(twin => twin.Rows) is > 1 and long count && Array.TrueForAll(Classes, sample => sample.Admits(hash)))
            {
                expected += Math.Max(1 - shares.Sum(share => Math.Pow(share, count)), 0);
                mixed += twins.Length > 1 ? 1 : 0;
            }
        }

        return mixed <= MaxMixedShare * expected;
    }

    private static RowPattern Combine(RowPattern one, RowPattern other) => one with { Rows = one.Rows + other.Rows };

    private static bool AreMany(RowPattern[] patterns, long classRows) =>
        patterns.Count(pattern => pattern.Rows > 1) >= MinCopiedPatterns
        && patterns.Sum(pattern => pattern.Rows - 1) >= MinCopiedShare * classRows;

    // The patterns x for which n ∏ⱼ P(xⱼ) is small, with each value's frequency taken from the sample's other patterns.
    private static Dictionary<ulong, RowPattern> Unlikely(HashSample<RowPattern> sample, long rows)
    {
        Dictionary<int, long> counts = [];
        foreach (RowPattern pattern in sample.Items.Values)
        {
            foreach (int cell in Cells(pattern))
            {
                counts[cell] = counts.GetValueOrDefault(cell) + pattern.Rows;
            }
        }

        double prior = UnsharedValueWeight * rows / Math.Max(sample.Items.Count, 1);
        return sample.Items.Where(pattern => ExpectedRows(pattern.Value) < UnlikelyRows).ToDictionary();

        double ExpectedRows(RowPattern pattern) => Cells(pattern).Aggregate(
            Math.ScaleB(rows, sample.Level),
            (alike, cell) => alike * (counts[cell] - pattern.Rows + prior) / (rows - pattern.Rows + prior));

        static IEnumerable<int> Cells(RowPattern pattern) => pattern.Cells.Select((value, column) => (column << 16) | value);
    }
}
