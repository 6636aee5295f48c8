using DistOpt.Core.Models;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Validation;
using DistOpt.Training.Runs;

namespace DistOpt.Training.Results;

/// <summary>What a correction changes, from both models' outputs on the same rows, which it was not fitted to.</summary>
internal static class BaseChange
{
    private const double Normal95 = 1.959964;

    public static ChangeResult Of(ScoreSample before, ScoreSample after, PreparedJob job)
    {
        double total = before.Rows.Sum(row => (double)row.Weight), loss = Mean(i => LossOf(after, i) - LossOf(before, i));

        // The rows of one entity are taken to move together.
        double squares = before.Rows.Select((row, i) => Math.Pow(row.Weight * (LossOf(after, i) - LossOf(before, i) - loss), 2)).Sum();
        double reach = Normal95 * Math.Sqrt(squares * job.Data.MeanClusterSize) / total;

        // √a − √b = (a − b) / (√a + √b).
        double unit = job.Spec.Objective.Quantity.Metric != Metric.Rmse ? 1
            : Math.Max(Math.Sqrt(Mean(before.LossOf)) + Math.Sqrt(Mean(after.LossOf)), double.Epsilon);
        var change = new ChangeResult(
            job.Data.Test is null ? "validation" : "test", loss / unit, new Interval((loss - reach) / unit, (loss + reach) / unit));
        return before.IsOfAmounts
            ? change with { MeanChange = Mean(i => Math.Abs(after.OutputsOf(i)[0] - before.OutputsOf(i)[0])) }
            : change with { ToPositive = Mean(i => Math.Max(Moved(i), 0)), ToNegative = Mean(i => Math.Max(-Moved(i), 0)) };

        int Moved(int row) => Model.Decide(after.OutputsOf(row)) - Model.Decide(before.OutputsOf(row));

        double Mean(Func<int, double> valueOf) => before.Rows.Select((row, i) => row.Weight * valueOf(i)).Sum() / total;
    }

    private static double LossOf(ScoreSample sample, int row) =>
        sample.IsOfAmounts ? sample.LossOf(row) : Model.Decide(sample.OutputsOf(row)) == sample.Rows[row].Label ? 0 : 1;
}
