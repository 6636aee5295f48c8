using System.Runtime.CompilerServices;
using DistOpt.Core;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rows;
using DistOpt.Core.Sampling;

namespace DistOpt.Experiments.Problems;

/// <summary>
/// The rows of one of the papers' problems, whose sums are functions of a model's scores on a few cohorts. Several of those
/// couple rows in pairs, so a problem has one such shard. This class draws the rows and runs the model.
/// </summary>
internal abstract class CohortShard : IOracleShard
{
    private readonly Cohort[] _cohorts;
    private readonly Pool<Workspace> _workspaces;

    protected CohortShard(Architecture architecture, Cohort[] cohorts)
    {
        if (Array.Exists(cohorts, cohort => cohort.Rows.Length == 0))
        {
            throw new InputException("A class or group that the problem compares has no rows. Use the file as it was published.");
        }

        (Architecture, _cohorts, Rows) = (architecture, cohorts, cohorts.Sum(cohort => (long)cohort.Rows.Length));
        _workspaces = new(() => new Workspace(
            Scorer.For(architecture),
            Array.ConvertAll(cohorts, cohort => new Scored(cohort, architecture.Outputs)),
            new double[architecture.Parameters]));
    }

    public long Rows { get; }

    public abstract int Sums { get; }

    protected Architecture Architecture { get; }

    /// <summary>How many of x's first coordinates are the model's first parameters. Its other parameters are zero.</summary>
    protected virtual int Shared => Architecture.Parameters;

    public long Cost(Query query) => (query.Batch.IsAll ? Rows : query.Batch.Size) * Architecture.Parameters;

    public Reply Measure(Query query)
    {
        Workspace work = _workspaces.Rent();
        Select(query, work.Cohorts);
        double[] previous = query.Previous is null ? [] : Tally(query.Previous, work), sums = Tally(query.Point, work);
        double[][] gradients = [.. query.Weightings.Select(weighting => Differentiate(query.Point, weighting, work))];
        var reply = new Reply(work.Cohorts.Sum(cohort => cohort.Count), sums, previous, gradients, []);
        _workspaces.Return(work);
        return reply;
    }

    /// <summary>Whether the sum depends on the cohort's rows.</summary>
    protected abstract bool Reads(int sum, int cohort);

    /// <summary>Writes every sum whose cohorts were read.</summary>
    protected abstract void Tally(double[] x, Scored[] cohorts, double[] sums);

    /// <summary>
    /// Writes the weighted sums' slopes, which start at zero, and any part of their gradient that bypasses the model.
    /// </summary>
    protected abstract void Differentiate(double[] x, Scored[] cohorts, double[] weighting, double[] gradient);

    protected virtual void ToParameters(double[] x, double[] parameters) => x.AsSpan(0, Shared).CopyTo(parameters);

    protected virtual void AddFromParameters(double[] parameters, double[] gradient) =>
        Vectors.Blend(1, gradient.AsSpan(0, Shared), 1, parameters);

    /// <summary>
    /// Shares a batch among the wanted cohorts as the roots of their sizes, so that small groups are not drowned.
    /// </summary>
    protected virtual void Select(Query query, Scored[] cohorts)
    {
        double[] shares = [.. _cohorts.Select((cohort, c) =>
            query.Wanted?.Any(sum => Reads(sum, c)) == false ? 0 : Math.Sqrt(cohort.Rows.Length))];
        var draws = new CounterRng(query.Batch.Seed, query.Batch.Step);
        for (int c = 0; c < cohorts.Length; c++)
        {
            int[] all = _cohorts[c].Rows;
            double due = shares[c] == 0 ? 0
                : query.Batch.IsAll ? all.Length
                : Math.Max(1, Math.Round(query.Batch.Size * shares[c] / shares.Sum()));
            Span<int> rows = cohorts[c].Pick((int)Math.Min(due, all.Length));
            all.AsSpan(0, rows.Length).CopyTo(rows);
            for (int i = 0; rows.Length < all.Length && i < rows.Length; i++)
            {
                rows[i] = all[draws.Below(all.Length)];
            }
        }
    }

    private double[] Tally(double[] x, Workspace work)
    {
        Array.Clear(work.Parameters);
        ToParameters(x, work.Parameters);
        work.Scorer.Load(work.Parameters);
        for (int c = 0; c < _cohorts.Length; c++)
        {
            _cohorts[c].Score(work.Scorer, work.Cohorts[c].Rows, work.Cohorts[c].Scores, Architecture.Outputs);
        }

        double[] sums = new double[Sums];
        Tally(x, work.Cohorts, sums);
        return sums;
    }

    private double[] Differentiate(double[] x, double[] weighting, Workspace work)
    {
        double[] gradient = new double[x.Length];
        Array.ForEach(work.Cohorts, cohort => cohort.Slopes.Clear());
        Differentiate(x, work.Cohorts, weighting, gradient);
        Array.Clear(work.Parameters);
        for (int c = 0; c < _cohorts.Length; c++)
        {
            Scored cohort = work.Cohorts[c];
            int stride = cohort.Slopes.ContainsAnyExcept(0) ? work.Scorer.RowsPerDrain : 0;
            for (int first = 0; stride > 0 && first < cohort.Count; first += stride)
            {
                Span<int> rows = cohort.Rows.Slice(first, Math.Min(stride, cohort.Count - first));
                Backward(work.Scorer, _cohorts[c].Features, rows, cohort.Slopes[(first * Architecture.Outputs)..]);
                work.Scorer.Drain(work.Parameters);
            }
        }

        AddFromParameters(work.Parameters, gradient);
        return gradient;
    }

    [MethodImpl(Lanes.Hot)]
    private void Backward(Scorer scorer, FeatureRows features, ReadOnlySpan<int> rows, ReadOnlySpan<float> slopes)
    {
        int outputs = Architecture.Outputs;
        Span<int> active = stackalloc int[Scorer.Block];
        Span<float> scratch = stackalloc float[Scorer.Block * outputs];
        for (int first = 0; first < rows.Length; first += Scorer.Block)
        {
            ReadOnlySpan<int> block = rows.Slice(first, Math.Min(Scorer.Block, rows.Length - first));
            if (scorer is not LinearScorer)
            {
                // The hidden layers' values are those of the latest forward pass.
                scorer.Forward(features, block, scratch);
                scorer.Backward(features, block, slopes[(first * outputs)..]);
                continue;
            }

            // A hinge is flat on most rows.
            int count = 0;
            for (int i = 0; i < block.Length; i++)
            {
                (active[count], scratch[count]) = (block[i], slopes[first + i]);
                count += slopes[first + i] != 0 ? 1 : 0;
            }

            scorer.Backward(features, active[..count], scratch);
        }
    }

    private sealed record Workspace(Scorer Scorer, Scored[] Cohorts, double[] Parameters);
}
