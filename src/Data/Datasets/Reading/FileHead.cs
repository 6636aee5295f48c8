using System.Globalization;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using DistOpt.Core.Sampling;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>
/// The first labelled rows of a file, by which a model knows its training files again. Values are hashed, not bytes, so the same
/// rows give the same model from any format and from memory. Each column is hashed apart, since a model keeps only some.
/// </summary>
/// <param name="Path">The file's; "" for a table in memory.</param>
internal sealed record FileHead(string Path)
{
    private const int MaxRows = 200;

    // Fewer rows could be those of another table by chance.
    private const int MinRows = 20;

    /// <summary>A byte for each cell of the features, one for the sparse entries, and then 1 if it is a training row.</summary>
    public List<byte[]> Rows { get; init; } = [];

    public bool IsFull => Rows.Count >= MaxRows;

    /// <summary>The head of the file in hand, which is the last of the list or else is added to it.</summary>
    public static FileHead Last(List<FileHead> heads, string path)
    {
        if (heads is [] || heads[^1].Path != path)
        {
            heads.Add(new FileHead(path));
        }

        return heads[^1];
    }

    /// <summary>One hash for some of what <see cref="HashColumns"/> gave.</summary>
    public static string Hash(uint[] columns) =>
        XxHash3.HashToUInt64(MemoryMarshal.AsBytes(columns.AsSpan())).ToString("x16", CultureInfo.InvariantCulture);

    public void Add(RecordBatch batch, int row, int features, bool isTraining)
    {
        byte[] hashes = new byte[features + 2];
        for (int slot = 0; slot < features; slot++)
        {
            double cell = batch.Row(row)[slot];
            hashes[slot] = batch.WordAt(cell) is not { } word ? HashOf(cell)
                : word.Kind == CellKind.Date ? HashOf(word.Value)
                : (byte)XxHash3.HashToUInt64(MemoryMarshal.AsBytes(TextKey.Of(word.Text, Matching.Codes).AsSpan()));
        }

        (int first, int count) = batch.SparseEnds.Count == 0 ? (0, 0) : batch.SparseRange(row).GetOffsetAndLength(int.MaxValue);
        for (int entry = first; entry < first + count; entry++)
        {
            hashes[features] += batch.SparseValues[entry] == 0 ? (byte)0 : HashOf(batch.SparseValues[entry], batch.SparseIndices[entry]);
        }

        hashes[^1] = isTraining ? (byte)1 : (byte)0;
        Rows.Add(hashes);
    }

    /// <summary>Goes on with the rows that a later split holds of the same file.</summary>
    public void Add(FileHead later) => Rows.AddRange(later.Rows.Take(MaxRows - Rows.Count));

    /// <summary>
    /// A hash for each of the encoder's columns, and then for its sparse features if it has any. Null if there are too few rows, or
    /// if none trained the model, as when a file starts with its holdout.
    /// </summary>
    public uint[]? HashColumns(Binding binding)
    {
        if (Rows.Count < MinRows || !Rows.Exists(row => row[^1] == 1) || binding.Encoder.Image is not null)
        {
            return null;
        }

        int[] slots = binding.Encoder.Sparse is null ? [.. binding.Slots] : [.. binding.Slots, Rows[0].Length - 2];
        return Array.ConvertAll(slots, slot => XxHash32.HashToUInt32([.. Rows.Select(row => row[slot])]));
    }

    private static byte HashOf(double value, int index = 0) =>
        double.IsFinite(value) ? (byte)new CounterRng(BitConverter.DoubleToUInt64Bits(value + 0.0), index).Next() : (byte)0;
}
