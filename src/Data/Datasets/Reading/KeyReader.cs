using System.Runtime.CompilerServices;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>Classifies the cells of one batch at a time, and looks at each of its words only once.</summary>
internal sealed class KeyReader
{
    private (bool IsKnown, int Value, StrongBox<long>? Rows)[] _words = [];

    public void Begin(RecordBatch batch) => _words = new (bool, int, StrongBox<long>?)[batch.Words.Count];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Read(KeyColumn key, double cell, RecordBatch batch, int row, Table table)
    {
        int word = RecordBatch.WordIndex(cell);
        if (word < 0)
        {
            return key.Classify(cell, null, table, batch.Lines[row]);
        }

        ref (bool IsKnown, int Value, StrongBox<long>? Rows) known = ref _words[word];
        if (!known.IsKnown)
        {
            known = (true, key.Classify(cell, batch.Words[word], table, batch.Lines[row]), key.RowsOf(batch.Words[word]));
        }

        if (known.Rows is { } rows)
        {
            rows.Value++;
        }

        return known.Value;
    }
}
