using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.Types;

namespace DistOpt.Data.Readers.Columnar;

/// <summary>
/// Some rows of a sparse matrix, as the Python package writes it: one field of type large_list&lt;struct&lt;int32, double&gt;&gt; that
/// holds each row's indices, ascending, with their values. An absent index means zero.
/// </summary>
internal sealed class SparseArrowColumn
{
    /// <summary>Column i of the matrix is named "x" and i, as in scikit-learn.</summary>
    public const string Prefix = "x";

    private const string Mark = "distopt:sparse";

    private readonly LargeListArray _rows;
    private readonly Int32Array _indices;
    private readonly DoubleArray _values;

    public SparseArrowColumn(IArrowArray array, int start, int rows)
    {
        _rows = (LargeListArray)ArrowArrayFactory.Slice(array, start, rows);
        var entries = (StructArray)_rows.Values;
        _indices = (Int32Array)entries.Fields[0];
        _values = (DoubleArray)entries.Fields[1];
    }

    public static bool Is(Field field) => field.Metadata?.ContainsKey(Mark) == true
        && field.DataType is LargeListType { ValueDataType: StructType { Fields: [{ DataType: Int32Type }, { DataType: DoubleType }] } };

    /// <summary>The mark holds NumPy's name for the type that the values had before they were widened.</summary>
    public static DeclaredType TypeOf(Field field) => field.Metadata[Mark] == "float32" ? DeclaredType.Single : DeclaredType.None;

    /// <summary>Adds each row's entries to the batch. Returns false if it left out some that are not finite.</summary>
    public bool CopyEntries(RecordBatch batch)
    {
        ReadOnlySpan<long> offsets = _rows.ValueOffsets;
        ReadOnlySpan<int> indices = _indices.Values;
        ReadOnlySpan<double> values = _values.Values;
        bool allFinite = true;
        for (int row = 0; row < _rows.Length; row++)
        {
            for (int entry = (int)offsets[row], previous = -1; entry < offsets[row + 1]; previous = indices[entry++])
            {
                if (indices[entry] <= previous)
                {
                    throw new InvalidDataException("The indices of a sparse row do not ascend");
                }

                allFinite &= double.IsFinite(values[entry]);
                if (double.IsFinite(values[entry]) && values[entry] != 0)
                {
                    batch.SparseIndices.Add(indices[entry]);
                    batch.SparseValues.Add(values[entry]);
                }
            }

            batch.SparseEnds.Add(batch.SparseIndices.Count);
        }

        return allFinite;
    }

    /// <summary>The matrix's columns at these distinct indices, with their zeros.</summary>
    public DoubleArray[] Densify(int[] wanted)
    {
        var places = new IndexMap();
        foreach ((int place, int index) in wanted.Index())
        {
            places[index] = place;
        }

        ReadOnlySpan<long> offsets = _rows.ValueOffsets;
        ReadOnlySpan<int> indices = _indices.Values;
        ReadOnlySpan<double> values = _values.Values;
        int rows = _rows.Length, bytes = rows * sizeof(double);
        byte[] memory = new byte[wanted.Length * bytes];
        Span<double> cells = MemoryMarshal.Cast<byte, double>(memory.AsSpan());
        for (int row = 0; row < rows && wanted.Length > 0; row++)
        {
            for (int entry = (int)offsets[row]; entry < offsets[row + 1]; entry++)
            {
                if (places[indices[entry]] is >= 0 and int place)
                {
                    cells[(place * rows) + row] = values[entry];
                }
            }
        }

        return
        [
            .. Enumerable.Range(0, wanted.Length)
                .Select(place => new DoubleArray(new ArrowBuffer(memory.AsMemory(place * bytes, bytes)), ArrowBuffer.Empty, rows, 0, 0)),
        ];
    }
}
