using DistOpt.Core.Models;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Shards;

/// <summary>
/// P(s⁺ > s⁻) + ½·P(s⁺ = s⁻) over all pairs of rows, by sorting their scores. For reports; training uses <see cref="ScoreRanks"/>.
/// </summary>
internal static class ExactAuc
{
    private const int PageRows = 1 << 20;

    /// <param name="model">A model of two classes.</param>
    /// <param name="shards">The rows.</param>
    /// <param name="rows">How many there are.</param>
    /// <param name="cancellation">Cancels the tasks.</param>
    public static async ValueTask<double> MeasureAsync(Model model, IShardExecutor shards, long rows, CancellationToken cancellation)
    {
        List<ScoredRow> scored = [];
        int pageRows = (int)Math.Min(rows, PageRows);
        for (int first = 0; scored.Count < rows; first += pageRows)
        {
            scored.AddRange(await new ScoresTask(model, first, pageRows).RunAsync(shards, cancellation));
        }

        return await Task.Run(() => Of(scored), cancellation);
    }

    public static double Of(List<ScoredRow> rows)
    {
        // Among equal scores the negatives sort first.
        rows.Sort();
        double negatives = 0, tied = 0, positives = 0, wins = 0;
        for (int i = 0; i < rows.Count; i++)
        {
            (float score, float weight) = rows[i];
            tied = i > 0 && score == rows[i - 1].Score ? tied : 0;
            if (weight < 0)
            {
                negatives -= weight;
                tied -= weight;
            }
            else
            {
                positives += weight;
                wins += weight * (negatives - (tied / 2));
            }
        }

        return wins / (positives * negatives);
    }
}
