using DistOpt.Data.Readers;
using nietras.SeparatedValues;

namespace DistOpt.Benchmarks;

/// <summary>The delimited reader beside Sep, each on all cores, parsing the numbers of a file that <c>distopt generate</c> wrote.</summary>
internal static class SepPeer
{
    public static Dictionary<string, double> Parse(string path, int features)
    {
        (double ours, double theirs) = (0, 0);
        double[] seconds = Timing.Medians(5, () => ours = SumWithOurs(path, features), () => theirs = SumWithSep(path, features));
        return ours == theirs
            ? new() { ["ours"] = seconds[0], ["sep"] = seconds[1] }
            : throw new InvalidOperationException("The two readers gave different numbers.");
    }

    private static double SumWithOurs(string path, int features)
    {
        double sum = 0;
        foreach (Table table in TableSource.FromFiles([path], ReadOptions.Detect).Open(ReadHints.None, new ReadDiagnostics()))
        {
            foreach (RecordBatch batch in table.Read(new Selection([.. Enumerable.Range(0, features).Select(i => new Slot(i, false))])))
            {
                using (batch)
                {
                    for (int row = 0; row < batch.Rows; row++)
                    {
                        sum += batch.Row(row)[^1];
                    }
                }
            }
        }

        return sum;
    }

    private static double SumWithSep(string path, int features)
    {
        using SepReader reader = Sep.New(',').Reader().FromFile(path);
        return reader.ParallelEnumerate(row => row[..features].Parse<double>()[^1]).Sum();
    }
}
