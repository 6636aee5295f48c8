using System.Runtime.CompilerServices;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>Classifies the cells of one batch at a time, and looks at each of its words only once.</summary>
internal sealed class KeyReader
{
    private (bool IsKnown, int Value, Form? Form)[] _words = [];

    public void Begin(RecordBatch batch) => _words = new (bool, int, Form?)[batch.Words.Count];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Read(KeyColumn key, double cell, RecordBatch batch, int row, Table table)
    {
        int word = RecordBatch.WordIndex(cell);
        if (word < 0)
        {
            return key.Classify(cell, null, table, batch.Lines[row]);
        }

        ref (bool IsKnown, int Value, Form? Form) known = ref _words[word];
        if (!known.IsKnown)
        {
            known = (true, key.Classify(cell, batch.Words[word], table, batch.Lines[row]), key.CountedIn(batch.Words[word]));
        }

        known.Form?.Rows += 1;
        return known.Value;
    }
}
