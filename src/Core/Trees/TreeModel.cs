using DistOpt.Core.Models;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Trees;

/// <summary>
/// Boosted trees estimate the label, and correct that for the requirements. A linear head over those estimates decides.
/// So the outputs are sums of trees. See docs/training.md.
/// </summary>
internal sealed class TreeModel : Model
{
    private const int RowsForImportances = 4 * InputBlock.Size;

    private static readonly int[] AllRows = [.. Enumerable.Range(0, InputBlock.Size)];

    private readonly Pool<Workspace> _workspaces;

    public TreeModel(FeatureLayout layout, TreeInput[] inputs, Ensemble[] estimates, Network head)
    {
        (Layout, Inputs, Estimates, Head) = (layout, inputs, estimates, head);
        var compiled = new Lazy<CompiledEnsembles>(() => new(inputs, estimates));
        _workspaces = new(() => new Workspace(compiled.Value, estimates.Length));
    }

    public FeatureLayout Layout { get; }

    public TreeInput[] Inputs { get; }

    public Ensemble[] Estimates { get; }

    /// <summary>A linear model with a feature for each estimate.</summary>
    public Network Head { get; }

    /// <summary>The model whose outputs are the first estimates, which are the label's logits.</summary>
    public TreeModel Outcome => field ??= new(
        Layout, Inputs, Estimates[..Outputs],
        new Network(
            new Architecture(Outputs, [], Head.Architecture.Classes),
            [.. Enumerable.Range(0, (Outputs + 1) * Outputs).Select(weight => weight / Outputs == weight % Outputs ? 1f : 0f)]));

    public override ModelKind Kind => ModelKind.Trees;

    public override int Features => Layout.Features;

    public override int Outputs => Head.Outputs;

    public override bool HasColumnImportances => true;

    public override void Score(FeatureRows rows, ReadOnlySpan<int> block, Span<float> outputs)
    {
        Workspace work = _workspaces.Rent();
        work.Scorer.Load(rows, block);
        for (int e = 0; e < Estimates.Length; e++)
        {
            work.Scorer.Score(e, work.Estimates.AsSpan(e), Estimates.Length);
        }

        Head.Score(work.Rows, AllRows.AsSpan(0, block.Length), outputs);
        _workspaces.Return(work);
    }

    public override long CostOf(FeatureRows rows) => rows.Count * (Inputs.Length + Estimates.Sum(estimate => estimate.Nodes));

    public override Explainer CreateExplainer(FeatureSchema schema, float[] featureMeans) => new TreeExplainer(this, schema);

    /// <summary>A column's mean absolute Shapley value over some of the rows, given to the first of its features.</summary>
    public override double[] Importances(FeatureRows rows)
    {
        double[] importances = new double[Features];
        var explainer = new TreeShapOfOutputs(this);
        int count = Math.Min(rows.Count, RowsForImportances);
        foreach (int[] block in Enumerable.Range(0, count).Select(i => (int)((long)i * rows.Count / count)).Chunk(InputBlock.Size))
        {
            explainer.Load(rows, block);
            for (int input = 0; input < Inputs.Length; input++)
            {
                TreeInput first = Inputs.First(other => (other.Kind, other.Index) == (Inputs[input].Kind, Inputs[input].Index));
                int feature = first.Kind == InputKind.Category ? first.Levels[0] : first.Index;
                for (int i = 0; i < block.Length; i++)
                {
                    for (int output = 0; output < Outputs; output++)
                    {
                        importances[feature] += Math.Abs(explainer.Contribution(i, input, output)) / (count * Outputs);
                    }
                }
            }
        }

        return importances;
    }

    private sealed class Workspace
    {
        public Workspace(CompiledEnsembles compiled, int estimates)
        {
            Scorer = new EnsembleScorer(compiled);
            Estimates = new float[InputBlock.Size * estimates];
            Rows = new FeatureRows(new FeatureLayout(estimates, estimates, 0), InputBlock.Size, Estimates);
        }

        public EnsembleScorer Scorer { get; }

        public float[] Estimates { get; }

        public FeatureRows Rows { get; }
    }
}
