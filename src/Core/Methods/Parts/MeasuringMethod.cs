using DistOpt.Core.Kernels;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Parts;

/// <summary>
/// Lets a method read as its paper does: values first, then the subgradients that those values call for. To spend one round
/// trip on both, the subgradients are guessed from the last values; a wrong guess costs a second round, never accuracy.
/// </summary>
/// <param name="problem">The problem.</param>
/// <param name="seed">The key of every draw.</param>
/// <param name="steps">The most steps.</param>
/// <param name="margin">How far inside each inequality to aim. Feasibility is still judged at the bound itself.</param>
internal abstract class MeasuringMethod(Problem problem, ulong seed, long steps, double margin) : Method(problem, seed, steps)
{
    private double[] _lastSums = [];
    private double[] _lastConstraints = [];
    private double[] _multiplierMass = new double[problem.Inequalities + problem.Equalities];
    private double _objectiveMass;

    /// <summary>
    /// At a stationary point the steps cancel, so λₖ is the weight that they gave constraint k over the weight that they
    /// gave the objective. Later steps count for more.
    /// </summary>
    public override double[] Multipliers =>
        _objectiveMass > 0 ? Array.ConvertAll(_multiplierMass, mass => mass / _objectiveMass) : [];

    /// <summary>What takes the steps of <see cref="Descend"/>; null for the papers' plain ones.</summary>
    protected AdamW? AdaptiveSteps { get; init; }

    public override void SaveOrLoad(Archive archive)
    {
        base.SaveOrLoad(archive);
        if (AdaptiveSteps is not null)
        {
            archive.Part("optimizer", AdaptiveSteps);
        }

        _lastSums = archive.Values("lastSums", _lastSums);
        _lastConstraints = archive.Values("lastConstraints", _lastConstraints);
        _multiplierMass = archive.Values("multiplierMass", _multiplierMass);
        _objectiveMass = archive.Value("objectiveMass", _objectiveMass);
    }

    /// <summary>
    /// This step's batch, or all rows if there are no more than that. Batches of different <paramref name="draw"/> are
    /// independent.
    /// </summary>
    protected MiniBatch Sample(int size, int draw = 0) =>
        size == MethodSettings.All || size >= Problem.Rows ? MiniBatch.All : new MiniBatch(size, Seed + ((ulong)draw << 40), Step);

    /// <summary>The constraints with the margin added.</summary>
    protected double[] Aim(Evaluation values)
    {
        double[] constraints = [.. values.Constraints];
        for (int k = 0; k < Problem.Inequalities; k++)
        {
            constraints[k] += margin;
        }

        return constraints;
    }

    /// <summary>Measures the functions. A full pass also offers its point as the best.</summary>
    /// <param name="query">The points and rows.</param>
    /// <param name="expected">The subgradients likely to be needed, given the constraints' values.</param>
    /// <param name="estimator">Turns the reply into an estimate of the sums; null takes them as they are.</param>
    protected async ValueTask<Measurement> MeasureAsync(
        Query query, Func<double[], Mix[]> expected, Func<Reply, double[]>? estimator = null)
    {
        query = query with { Weightings = _lastSums.Length == 0 ? [] : Problem.Weigh(expected(_lastConstraints), _lastSums) };
        Reply reply = await AskAsync(query);
        _lastSums = estimator?.Invoke(reply) ?? reply.Sums;
        Evaluation values = query is { Batch.IsAll: true, Wanted: null }
            ? Check(query.Point, _lastSums)
            : Problem.Evaluate(query.Point, _lastSums);
        _lastConstraints = Aim(values);
        return new Measurement(query, reply.Gradients, _lastSums, values.Objective, _lastConstraints);
    }

    /// <summary>
    /// A subgradient of each mix at the measured point. Those not guessed are asked for, on the measurement's batch.
    /// </summary>
    protected async ValueTask<double[][]> SubgradientsAsync(Measurement at, Mix[] mixes)
    {
        double[][] weightings = Problem.Weigh(mixes, at.Sums);
        double[]?[] found = Array.ConvertAll(weightings, at.Find);
        double[][] missing = [.. weightings.Where((_, i) => found[i] is null)];
        double[][] asked = [];
        if (missing.Length > 0)
        {
            int[] support = Measurement.Support(missing);
            var query =
                new Query(at.Query.Point, at.Query.Batch) { Weightings = missing, Wanted = support.Length > 0 ? support : null };
            asked = (await AskAsync(query)).Gradients;
        }

        int next = 0;
        double[][] gradients = Array.ConvertAll(found, guessed => guessed ?? asked[next++]);
        Problem.AddDirectGradients(at.Query.Point, mixes, gradients);
        return gradients;
    }

    /// <summary>A subgradient at the measured point, on another batch than the measurement's.</summary>
    protected async ValueTask<double[]> SubgradientOnAsync(Measurement at, MiniBatch batch, Mix mix)
    {
        Measurement moved = at with { Query = new Query(at.Query.Point, batch), Gradients = [] };
        return (await SubgradientsAsync(moved, [mix]))[0];
    }

    /// <summary>Every function's value and gradient, which takes one backward pass for each.</summary>
    protected async ValueTask<(Measurement Values, Linearisation Tangent)> LineariseAsync(Query query)
    {
        Measurement at = await MeasureAsync(query, Mix.Each);
        double[][] gradients = await SubgradientsAsync(at, Mix.Each(at.Constraints));
        return (at, new Linearisation(query.Point, at.Constraints, gradients));
    }

    /// <summary>
    /// x ← proj(x − size·direction), into a new array. The direction is a subgradient of <paramref name="mix"/>.
    /// </summary>
    protected void Descend(double size, ReadOnlySpan<double> direction, Mix mix)
    {
        double[] next = [.. X];
        if (AdaptiveSteps is null)
        {
            Vectors.Blend(1, next, -size, direction);
        }
        else
        {
            AdaptiveSteps.Move(next, direction, size);
        }

        Problem.FeasibleSet?.Project(next);
        X = next;

        double mass = (Step + 1.0) * (Step + 1);
        _objectiveMass += mass * mix.Objective;
        Vectors.Blend(1, _multiplierMass.AsSpan(0, mix.Multipliers.Length), mass, mix.Multipliers);
    }
}
