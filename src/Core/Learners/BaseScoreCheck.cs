using DistOpt.Core.Models;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;
using DistOpt.Core.Validation;
using MathNet.Numerics.Statistics;

namespace DistOpt.Core.Learners;

/// <summary>
/// Refuses a base score that has plainly seen these rows' labels. Such a score lies between an honest estimate and the label, so
/// given the score, the label lies away from any honest estimate: their partial correlation is negative. A score that merely knows
/// more than our trees do leaves it near zero, and one that knows less leaves it positive.
/// </summary>
internal static class BaseScoreCheck
{
    private const double PlainCorrelation = 0.15;
    private const double StandardErrors = 5;

    // A score that leaves under this share of what the trees leave unexplained is the label itself. An amount may be nearly exact.
    private const double LeastResidualOfClasses = 0.02;
    private const double LeastResidualOfAmounts = 1e-9;

    /// <param name="honest">Trees of the label, from which the score was withheld.</param>
    /// <param name="shards">The training rows.</param>
    public static async ValueTask RunAsync(TreeLearners honest, IShardExecutor shards)
    {
        LearningTask task = honest.Task;
        (Folds folds, BaseScore score) = (honest.HeldOut!.Folds, task.Schema.Base!);
        var linear = new Architecture(task.Schema.Layout.Features, [], task.Problem.Layout.Classes);
        var model = new Network(linear, Array.ConvertAll(score.Parameters(linear.Features), value => (float)value));
        RowSelection rows = folds.AllHeldOut;
        ScoreSample theirs = await ScoreSample.OutOfFoldAsync(folds, _ => model, rows, shards, CancellationToken.None);
        ScoreSample ours = await honest.SampleOutcomeAsync(rows, shards, CancellationToken.None);
        double[] weights = [.. ours.Rows.Select(row => (double)row.Weight)];
        double[] labels = [.. ours.Rows.Select((row, i) => ours.IsOfAmounts ? ours.OutputsOf(i)[1] : (double)row.Label)];
        double given = Correlate(labels, Forecasts(theirs)), own = Correlate(labels, Forecasts(ours));
        double shared = Correlate(Forecasts(theirs), Forecasts(ours));
        double partial = (own - (given * shared)) / Math.Sqrt((1 - (given * given)) * (1 - (shared * shared)));
        double plain = Math.Max(PlainCorrelation, StandardErrors * Math.Sqrt(weights.Sum(weight => weight * weight)) / weights.Sum());
        if (given < -plain)
        {
            string meant =
                ours.IsOfAmounts ? "a prediction of it" : $"the probability of {MessageText.Quote(task.Strata.Classes.Names[1])}";
            throw new InputException($"data.base_score falls as the label rises. Give {meant}.");
        }

        double leastResidual = (ours.IsOfAmounts ? LeastResidualOfAmounts : LeastResidualOfClasses) * (1 - (own * own));
        if (partial < -plain || 1 - (given * given) < leastResidual)
        {
            throw new InputException(
                "data.base_score has plainly seen these rows' labels, so it would do worse on new rows than validation could tell. "
                + "Give out-of-fold scores (scikit-learn's cross_val_predict, or estimator= in Python), or rows that its model was not "
                + "trained on. If the scores are such, set data.base_score_is_unseen: true.");
        }

        double Correlate(double[] one, double[] other) =>
            Correlation.WeightedPearson(one, other, weights) is var r && double.IsFinite(r) ? r : 0;
    }

    private static double[] Forecasts(ScoreSample sample) =>
        [.. sample.Rows.Select((_, i) => (double)(sample.IsOfAmounts ? sample.OutputsOf(i)[0] : Model.ScoreOf(sample.OutputsOf(i))))];
}
