using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rates;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Trees.Stages;

/// <summary>
/// Tree models of some stages, as a function of a point: a weight for each stage, and then an intercept. All outputs share the weights,
/// and with many classes there is no intercept, so that a fit has too few of them to learn its rows by heart.
/// </summary>
internal sealed class StageBlend(FeatureLayout features, TreeInput[] inputs, Stage[] stages, SumLayout layout)
{
    private readonly Architecture _head = new(stages.Length * stages[0].ByOutput.Length, [], layout.Classes);

    /// <summary>What a method sees: one linear function of the stages.</summary>
    public Architecture Architecture { get; } = new(stages.Length, [], classes: 2);

    /// <summary>Readies the shards. A task that finds them unready runs it too.</summary>
    public ScoreStagesTask Scoring { get; } = new(inputs, stages);

    private int Outputs => _head.Outputs;

    public IOracle Oracle(IShardExecutor shards, StagedScores scores, RowSelection rows)
    {
        var view = new StagedView(_head, layout.Strata, layout.Count, rows, Scoring.Key, scores) { Recovery = () => Scoring };
        return Outputs == 1 ? new ShardOracle(shards, view) : new SharedWeights(this, new ShardOracle(shards, view));
    }

    public TreeModel ModelOf(double[] point) => ModelOf(point, stage => stage.Final);

    /// <summary>The model of the ensembles that held a bucket out.</summary>
    public TreeModel ModelHoldingOut(int bucket, double[] point) => ModelOf(point, stage => stage.HoldingOut(bucket));

    private TreeModel ModelOf(double[] point, Func<Stage, Ensemble[]> ensemblesOf) =>
        new(features, inputs, [.. stages.SelectMany(ensemblesOf)],
            new Network(_head, Array.ConvertAll(Expand(point), value => (float)value)));

    private IEnumerable<int> PlacesOf(int stage) => Enumerable.Range(0, Outputs).Select(k => (((stage * Outputs) + k) * Outputs) + k);

    private double[] Expand(double[] point)
    {
        double[] parameters = new double[_head.Parameters];
        parameters[^1] = Outputs == 1 ? point[^1] : 0;
        for (int stage = 0; stage < stages.Length; stage++)
        {
            foreach (int place in PlacesOf(stage))
            {
                parameters[place] = point[stage];
            }
        }

        return parameters;
    }

    private double[] Contract(double[] gradient) => [.. stages.Select((_, stage) => PlacesOf(stage).Sum(place => gradient[place])), 0];

    private sealed class SharedWeights(StageBlend blend, IOracle head) : IOracle
    {
        public async ValueTask<Reply> AskAsync(Query query, CancellationToken cancellation)
        {
            Query expanded = query with { Point = blend.Expand(query.Point), Previous = query.Previous is { } x ? blend.Expand(x) : null };
            Reply reply = await head.AskAsync(expanded, cancellation);
            return reply with { Gradients = Array.ConvertAll(reply.Gradients, blend.Contract) };
        }
    }
}
