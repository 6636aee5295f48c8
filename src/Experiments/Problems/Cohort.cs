using DistOpt.Core.Models;
using DistOpt.Core.Rows;

namespace DistOpt.Experiments.Problems;

/// <summary>Some rows that a paper takes a mean over: a class, a group or a training set.</summary>
internal sealed record Cohort(FeatureRows Features, int[] Rows)
{
    /// <summary>A model's outputs, row after row.</summary>
    public float[] Score(Architecture architecture, ReadOnlySpan<double> parameters)
    {
        var scorer = Scorer.For(architecture);
        scorer.Load(parameters);
        float[] scores = new float[Rows.Length * architecture.Outputs];
        Score(scorer, Rows, scores, architecture.Outputs);
        return scores;
    }

    /// <summary>The same for some of its rows, by a scorer that is loaded.</summary>
    public void Score(Scorer scorer, ReadOnlySpan<int> rows, Span<float> scores, int outputs)
    {
        for (int first = 0; first < rows.Length; first += Scorer.Block)
        {
            scorer.Forward(Features, rows.Slice(first, Math.Min(Scorer.Block, rows.Length - first)), scores[(first * outputs)..]);
        }
    }
}

/// <summary>
/// The rows of a cohort that one query reads, with their scores and room for slopes. Empty if the query needs none.
/// </summary>
internal sealed class Scored(Cohort cohort, int outputs)
{
    private readonly int[] _picked = new int[cohort.Rows.Length];
    private readonly float[] _scores = new float[cohort.Rows.Length * outputs];
    private readonly float[] _slopes = new float[cohort.Rows.Length * outputs];

    public int Count { get; private set; }

    /// <summary>The rows' numbers in the cohort's features.</summary>
    public Span<int> Rows => _picked.AsSpan(0, Count);

    /// <summary>The model's outputs, row after row.</summary>
    public Span<float> Scores => _scores.AsSpan(0, Count * outputs);

    /// <summary>The derivative of a weighted sum with respect to each score.</summary>
    public Span<float> Slopes => _slopes.AsSpan(0, Count * outputs);

    /// <summary>Sets the number of rows, and returns them to be filled in.</summary>
    public Span<int> Pick(int count)
    {
        Count = count;
        return Rows;
    }
}
