using System.Runtime.CompilerServices;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>Classifies the cells of one batch at a time, and looks at each of its words only once.</summary>
internal sealed class KeyReader
{
    private int[] _wordValues = [];

    public void Begin(RecordBatch batch)
    {
        _wordValues = new int[batch.Words.Count];
        Array.Fill(_wordValues, -1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Read(KeyColumn key, double cell, RecordBatch batch, int row, Table table)
    {
        int word = RecordBatch.WordIndex(cell);
        if (word < 0)
        {
            return key.Classify(cell, null, table, batch.Lines[row]);
        }

        if (_wordValues[word] < 0)
        {
            _wordValues[word] = key.Classify(cell, batch.Words[word], table, batch.Lines[row]);
        }

        return _wordValues[word];
    }
}
