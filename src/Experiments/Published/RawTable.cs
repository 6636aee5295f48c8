using DistOpt.Core;
using DistOpt.Core.Rows;
using DistOpt.Data.Readers;

namespace DistOpt.Experiments.Published;

/// <summary>
/// A small published file in memory, cell by cell. The papers' problems take features as they are, not as a job encodes them.
/// </summary>
internal sealed class RawTable
{
    private readonly List<double[]> _rows = [];

    // By column, the code that stands in the rows for each word.
    private readonly Dictionary<string, int>[] _words;

    private RawTable(int columns) => _words = [.. Enumerable.Range(0, columns).Select(_ => new Dictionary<string, int>())];

    public int Count => _rows.Count;

    public double this[int row, int column] => _rows[row][column];

    /// <summary>Reads a file of so many columns. A LIBSVM file's label is column 0, and its feature i is column i.</summary>
    public static RawTable Read(string path, int columns, params int[] textColumns)
    {
        var raw = new RawTable(columns);
        foreach (Table table in TableSource.FromFiles([path], ReadOptions.Detect).Open(ReadHints.None, new ReadDiagnostics()))
        {
            if (!table.Header.IsSparse && table.Header.Names.Count != columns)
            {
                throw new InputException(
                    $"{table.Name} has {table.Header.Names.Count} columns, not {columns}. Use the file as it was published.");
            }

            Slot[] slots = [.. Enumerable.Range(0, columns)
                .Select(c => new Slot(table.Header.IsSparse && c > 0 ? c + 1 : c, textColumns.Contains(c)))];
            foreach (RecordBatch batch in table.Read(new Selection(slots)))
            {
                using (batch)
                {
                    raw.Append(table, batch, slots);
                }
            }
        }

        return raw.Count > 0
            ? raw
            : throw new InputException($"{MessageText.Quote(path)} has no rows. Use the file as it was published.");
    }

    public bool Is(int row, int column, string word) =>
        _words[column].TryGetValue(word, out int code) && _rows[row][column] == code;

    public int[] Where(Func<int, bool> keep) => [.. Enumerable.Range(0, Count).Where(keep)];

    /// <summary>These columns' numbers, unscaled.</summary>
    public FeatureRows AsPublished(IEnumerable<int> columns) => Pack([.. columns.Select(Number)]);

    /// <summary>Words one-hot and numbers scaled to [0, 1], with a constant feature on request.</summary>
    public FeatureRows Encoded(IEnumerable<int> columns, bool constant = false)
    {
        Func<double[], double>[] features =
            [.. columns.SelectMany(column => _words[column].Count > 0 ? OneHot(column) : [Scaled(column)])];
        return Pack(constant ? [.. features, _ => 1] : features);
    }

    private static Func<double[], double> Number(int column) => row => row[column];

    private IEnumerable<Func<double[], double>> OneHot(int column) =>
        Enumerable.Range(0, _words[column].Count).Select<int, Func<double[], double>>(code => row => row[column] == code ? 1 : 0);

    private Func<double[], double> Scaled(int column)
    {
        double least = _rows.Min(row => row[column]), range = _rows.Max(row => row[column]) - least;
        return row => range > 0 ? (row[column] - least) / range : 0;
    }

    private void Append(Table table, RecordBatch batch, Slot[] slots)
    {
        for (int r = 0; r < batch.Rows; r++)
        {
            double[] row = batch.Row(r).ToArray();
            for (int c = 0; c < row.Length; c++)
            {
                if (slots[c].AsText)
                {
                    string word = batch.WordAt(row[c])?.Text ?? "";
                    row[c] = _words[c].TryAdd(word, _words[c].Count) ? _words[c].Count - 1 : _words[c][word];
                }
                else if (!float.IsFinite((float)row[c]))
                {
                    throw new InputException(
                        $"{table.Place(batch.Lines[r], table.Header.NameOf(slots[c].Column))}: expected a number. "
                        + "Use the file as it was published.");
                }
            }

            _rows.Add(row);
        }
    }

    // Sparse where most values are zero.
    private FeatureRows Pack(Func<double[], double>[] features)
    {
        float[] dense = new float[Count * features.Length];
        for (int i = 0; i < dense.Length; i++)
        {
            dense[i] = (float)features[i % features.Length](_rows[i / features.Length]);
        }

        int[] filled = [.. Enumerable.Range(0, dense.Length).Where(i => dense[i] != 0)];
        if (filled.Length > dense.Length / 5)
        {
            return new FeatureRows(new FeatureLayout(features.Length, features.Length, 0), Count, dense);
        }

        int Start(int row) => Array.BinarySearch(filled, row * features.Length) is var at && at >= 0 ? at : ~at;
        return new FeatureRows(
            new FeatureLayout(features.Length, 0, 0),
            Count,
            sparseStarts: Enumerable.Range(0, Count + 1).Select(Start).ToArray(),
            sparseIndices: Array.ConvertAll(filled, i => i % features.Length),
            sparseValues: Array.ConvertAll(filled, i => dense[i]));
    }
}
