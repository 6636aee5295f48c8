namespace DistOpt.Core.Models;

/// <summary>
/// Why a row got its decision. Its margin is how far its outputs favour the class decided over the next best, and is the sum of the
/// baseline and all its contributions.
/// </summary>
/// <param name="Margin">Never negative.</param>
/// <param name="Baseline">The same difference of outputs for an average training row.</param>
/// <param name="Contributions">The largest first.</param>
internal readonly record struct RowReasons(double Margin, double Baseline, Contribution[] Contributions)
{
    /// <param name="explainer">It has loaded the row's block.</param>
    /// <param name="row">The row's place in the block.</param>
    /// <param name="outputs">The row's outputs.</param>
    /// <param name="most">How many contributions to keep.</param>
    /// <param name="scratch">Any list, to spare an allocation.</param>
    /// <param name="threshold">What a single output is held against.</param>
    public static RowReasons Of(
        Explainer explainer, int row, ReadOnlySpan<float> outputs, int most, List<Contribution> scratch, float threshold = 0)
    {
        int decided = Model.Decide(outputs, threshold), rival = -1;
        for (int k = 0; k < outputs.Length && outputs.Length > 1; k++)
        {
            rival = k != decided && (rival < 0 || outputs[k] > outputs[rival]) ? k : rival;
        }

        // A single output favours the second class.
        (int output, int sign) = rival >= 0 ? (decided, 1) : (0, decided == 1 ? 1 : -1);
        scratch.Clear();
        explainer.Explain(row, output, rival, scratch);
        for (int i = 0; i < scratch.Count; i++)
        {
            scratch[i] = scratch[i] with { Value = (sign * scratch[i].Value) + 0.0 };
        }

        scratch.Sort((a, b) => a.Value == b.Value ? a.Column - b.Column : b.Value.CompareTo(a.Value));
        return new RowReasons(
            sign * ((double)outputs[output] - (rival < 0 ? threshold : outputs[rival])),
            sign * (explainer.Expected(output) - (rival < 0 ? threshold : explainer.Expected(rival))),
            [.. scratch.Take(most)]);
    }
}
