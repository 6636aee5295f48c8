using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features;

/// <summary>Lets a model that learnt from LIBSVM read an ordinary table whose columns are named by index.</summary>
internal static class NumberedColumns
{
    public static IEnumerable<RecordBatch> ReadAsSparse(Table table, Slot[] slots, SparseColumns sparse)
    {
        IReadOnlyList<string> names = table.Header.Names;
        int[] columns = [.. Enumerable.Range(0, names.Count)
            .Where(column => Header.Number(names[column]) is int index && sparse.PlaceOf(index) >= 0)
            .DistinctBy(column => Header.Number(names[column])).OrderBy(column => Header.Number(names[column]))];
        if (!table.Header.InFile || (names.Count > 0 && names.All(name => Header.Number(name) is null)))
        {
            throw new InputException(
                $"The model learnt from a LIBSVM file, but {table.Name} is not one. Give LIBSVM, or columns named by index, "
                + $"such as {sparse.Indices[0]}.");
        }

        int[] indices = Array.ConvertAll(columns, column => Header.Number(names[column])!.Value);
        foreach (RecordBatch batch in table.Read(new Selection([.. slots, .. columns.Select(column => new Slot(column, AsText: false))])))
        {
            for (int row = 0; row < batch.Rows; row++)
            {
                for (int i = 0; i < columns.Length; i++)
                {
                    double cell = batch.Row(row)[slots.Length + i];
                    if (batch.WordAt(cell) is { Kind: not CellKind.Placeholder } word)
                    {
                        throw new InputException(
                            $"{table.Place(batch.Lines[row], names[columns[i]])}: {word.Objection("a number")}");
                    }

                    if (double.IsFinite(cell))
                    {
                        batch.SparseIndices.Add(indices[i]);
                        batch.SparseValues.Add(cell);
                    }
                }

                batch.SparseEnds.Add(batch.SparseIndices.Count);
            }

            yield return batch;
        }
    }
}
