using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Features.Fitting;

/// <summary>How many training rows use a sparse feature, and its largest magnitude.</summary>
internal record struct SparseFeature(int Index, long Rows, double Largest);

/// <summary>Which sparse features the training rows use, how often, and how large they get.</summary>
internal sealed class SparseStatistics
{
    private readonly IndexMap _places = new();
    private readonly List<SparseFeature> _features = [];

    [MethodImpl(Jit.Hot)]
    public void Add(ReadOnlySpan<int> indices, ReadOnlySpan<double> values, Table table)
    {
        for (int entry = 0; entry < indices.Length; entry++)
        {
            if (values[entry] != 0)
            {
                Add(new SparseFeature(indices[entry], 1, Math.Abs(values[entry])), table.Name);
            }
        }
    }

    /// <summary>
    /// The features other than <paramref name="excluded"/>, or null if there are none; and how many values they have.
    /// </summary>
    public (SparseColumns? Columns, long Values) Fit(IReadOnlySet<int> excluded)
    {
        int[] indices = [.. _features.Select(feature => feature.Index).Where(index => !excluded.Contains(index))];
        long values = indices.Sum(index => _features[_places[index]].Rows);
        Array.Sort(indices);
        short[] exponents = Array.ConvertAll(indices, index => SparseColumns.ExponentFor(_features[_places[index]].Largest));
        return (indices is [] ? null : new SparseColumns(indices, exponents), values);
    }

    /// <summary>The indices of <see cref="Fit"/>, if at least half of their cells have a value and a table can have so many.</summary>
    public int[]? DenseIndices(IReadOnlySet<int> excluded, long rows) =>
        _features.Count <= Limits.Columns + excluded.Count && Fit(excluded) is ({ Indices.Length: <= Limits.Columns } used, long values)
            && 2 * values >= rows * used.Indices.Length
            ? used.Indices
            : null;

    public SparseFeature[] ToArray() => [.. _features];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(SparseFeature more, string source)
    {
        int place = _places[more.Index] is >= 0 and int known ? known : Discover(more.Index, source);
        ref SparseFeature feature = ref CollectionsMarshal.AsSpan(_features)[place];
        feature.Largest = double.MaxNative(feature.Largest, more.Largest);
        feature.Rows += more.Rows;
    }

    private int Discover(int index, string source)
    {
        if (_features.Count == Limits.SparseFeatures)
        {
            throw new InputException(
                $"{source} uses more than {Limits.SparseFeatures} features, which is the limit. Hash them into fewer.");
        }

        _features.Add(new SparseFeature(index, 0, 0));
        return _places[index] = _features.Count - 1;
    }
}
