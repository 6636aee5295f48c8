using DistOpt.Core.Oracles;
using DistOpt.Core.Sampling;

namespace DistOpt.Torch;

/// <summary>Cuts a <see cref="TorchProblem"/>'s rows into batches.</summary>
internal sealed class BatchSampler
{
    private const int MostStrata = 10_000;

    private readonly int[][] _strata;
    private readonly int _rows;
    private readonly int _rowsPerPass;
    private readonly Device _device;

    public BatchSampler(TorchProblem problem, Device device)
    {
        IReadOnlyList<int> strata = problem.Strata ?? new int[problem.Rows];
        if (strata.Count != problem.Rows || strata.Any(stratum => stratum is < 0 or >= MostStrata) || problem.RowsPerPass < 1)
        {
            throw new InputException($"Strata needs a number from 0 to {MostStrata - 1} for each row, and RowsPerPass must be above zero.");
        }

        ILookup<int, int> members = Enumerable.Range(0, problem.Rows).ToLookup(row => strata[row]);
        _strata = [.. Enumerable.Range(0, strata.Max() + 1).Select(stratum => members[stratum].ToArray())];
        if (Array.FindIndex(_strata, rows => rows is []) is >= 0 and int empty)
        {
            throw new InputException($"Stratum {empty} has no rows. Number the strata from 0, without gaps.");
        }

        _rows = problem.Rows;
        _rowsPerPass = problem.RowsPerPass;
        _device = device;
    }

    /// <summary>How many batches make up the query's rows. The mean of their estimates is the query's.</summary>
    public int CountOf(MiniBatch batch) => batch.IsAll ? ((_rows - 1) / _rowsPerPass) + 1 : 1;

    public TorchBatch Take(MiniBatch batch, int index)
    {
        List<(int Row, int Stratum, double Share)> rows = batch.IsAll ? Deal(index, CountOf(batch)) : Draw(batch);
        float[] byStratum = new float[_strata.Length * rows.Count];
        for (int i = 0; i < rows.Count; i++)
        {
            byStratum[(rows[i].Stratum * rows.Count) + i] = (float)rows[i].Share;
        }

        // A tensor shares its array's memory. A clone is aligned, so that sums over it round alike from run to run.
        return new TorchBatch(
            tensor(rows.Select(one => (long)one.Row).ToArray(), device: _device),
            tensor(rows.Select(one => (float)(one.Share * _strata[one.Stratum].Length / _rows)).ToArray(), device: _device).clone(),
            tensor(byStratum, [_strata.Length, rows.Count], device: _device).clone());
    }

    // The rows are lined up by stratum and dealt like cards, so that every batch resembles the whole, as a pairwise loss needs.
    private List<(int Row, int Stratum, double Share)> Deal(int index, int count)
    {
        List<(int, int, double)> rows = [];
        for (int stratum = 0, place = index; stratum < _strata.Length; place -= _strata[stratum++].Length)
        {
            for (; place < _strata[stratum].Length; place += count)
            {
                rows.Add((_strata[stratum][place], stratum, (double)count / _strata[stratum].Length));
            }
        }

        return rows;
    }

    private List<(int Row, int Stratum, double Share)> Draw(MiniBatch batch)
    {
        var draws = new CounterRng(batch.Seed, batch.Step);
        int each = Math.Max(batch.Size / _strata.Length, 1);
        List<(int, int, double)> rows = [];
        for (int stratum = 0; stratum < _strata.Length; stratum++)
        {
            for (int i = 0; i < each; i++)
            {
                rows.Add((_strata[stratum][draws.Below(_strata[stratum].Length)], stratum, 1.0 / each));
            }
        }

        return rows;
    }
}
