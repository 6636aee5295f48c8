using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Core.Tasks;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Features.Fitting;

/// <summary>Which sparse features the training rows use, how often, and how large they get.</summary>
internal sealed class SparseStatistics
{
    private readonly IndexMap _places = new();
    private readonly List<Feature> _features = [];

    [MethodImpl(Jit.Hot)]
    public void Add(ReadOnlySpan<int> indices, ReadOnlySpan<double> values, Table table)
    {
        for (int entry = 0; entry < indices.Length; entry++)
        {
            if (values[entry] != 0)
            {
                int place = _places[indices[entry]] is >= 0 and int known ? known : Discover(indices[entry], table.Name);
                ref Feature feature = ref CollectionsMarshal.AsSpan(_features)[place];
                feature.Largest = double.MaxNative(feature.Largest, Math.Abs(values[entry]));
                feature.Rows++;
            }
        }
    }

    /// <summary>
    /// The features other than <paramref name="excluded"/>, or null if there are none; and how many values they have.
    /// </summary>
    public (SparseColumns? Columns, long Values) Fit(IReadOnlySet<int> excluded)
    {
        int[] indices = new int[_features.Count];
        int count = 0;
        long values = 0;
        foreach (Feature feature in _features)
        {
            if (!excluded.Contains(feature.Index))
            {
                indices[count++] = feature.Index;
                values += feature.Rows;
            }
        }

        Array.Resize(ref indices, count);
        Array.Sort(indices);
        short[] exponents = Array.ConvertAll(indices, index => SparseColumns.ExponentFor(_features[_places[index]].Largest));
        return (count == 0 ? null : new SparseColumns(indices, exponents), values);
    }

    public void WriteTo(WireWriter writer) => writer.Vector(_features.ToArray());

    public void MergeFrom(WireReader reader)
    {
        foreach (Feature other in reader.Vector<Feature>())
        {
            int place = _places[other.Index] is >= 0 and int known ? known : Discover(other.Index, "The data");
            ref Feature feature = ref CollectionsMarshal.AsSpan(_features)[place];
            feature.Largest = Math.Max(feature.Largest, other.Largest);
            feature.Rows += other.Rows;
        }
    }

    private int Discover(int index, string source)
    {
        if (_features.Count == Limits.SparseFeatures)
        {
            throw new InputException(
                $"{source} uses more than {Limits.SparseFeatures} features, which is the limit. Hash them into fewer.");
        }

        _features.Add(new Feature { Index = index });
        return _places[index] = _features.Count - 1;
    }

    private struct Feature
    {
        public int Index;
        public long Rows;
        public double Largest;
    }
}
