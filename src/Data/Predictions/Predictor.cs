using DistOpt.Core;
using DistOpt.Core.Calibration;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Regression;
using DistOpt.Core.Rows;
using DistOpt.Core.Tasks;
using DistOpt.Data.Models;

namespace DistOpt.Data.Predictions;

/// <summary>
/// Scores chunks of encoded rows on all cores, and keeps what it found for the latest chunk. One thread may call it at a time.
/// </summary>
internal sealed class Predictor
{
    public const int MostContributions = 10_000;

    private readonly Model _model;
    private readonly Calibrator? _calibrator;
    private readonly Model? _outcome;
    private readonly Pool<Explainer>? _explainers;
    private readonly Link? _link;
    private readonly int _classes;
    private readonly int _mostReasons;
    private readonly float _threshold;
    private float[]? _exposures;
    private float[] _outputs = [];
    private float[] _probabilities = [];
    private float[] _addends = [];
    private RowReasons[] _reasons = [];

    /// <summary>Throws <see cref="InputException"/> if the model cannot give what is asked.</summary>
    public Predictor(StoredModel model, PredictionOptions? options = null)
    {
        (_model, _classes, _mostReasons) = (model.Model, model.Classes.Count, options?.Reasons ?? 0);
        _calibrator = options?.Probabilities == true ? model.RequireCalibrator() : null;
        (_outcome, _link) = (model.Outcome, model.Classes.Link);
        _threshold = options?.Cutoff is { } share ? model.ThresholdAt(share) : 0;
        int inputs = model.Encoder.ColumnNames.Count + (model.Encoder.Sparse?.Indices.Length ?? 0);
        Addends = options?.Contributions != true ? 0
            : inputs <= MostContributions ? 1 + inputs
            : throw new InputException(
                $"Contributions take a column for each of the model's {inputs} inputs, and at most {MostContributions}. Ask for reasons.");
        if (options?.Explains == true)
        {
            _explainers = model.Explainers;
            _explainers.Return(_explainers.Rent());
        }
    }

    /// <summary>The length of <see cref="AddendsOf"/>; zero unless contributions were asked for.</summary>
    public int Addends { get; }

    /// <summary>Told, on any thread, how many more rows have been decided.</summary>
    public Action<int>? Progress { get; set; }

    public void Score(FeatureRows rows, float[]? exposures = null, CancellationToken cancellation = default)
    {
        _exposures = exposures;
        if (_outputs.Length < rows.Count * _model.Outputs)
        {
            _outputs = new float[rows.Count * _model.Outputs];
            _probabilities = new float[_calibrator is null ? 0 : rows.Count * _classes];
            _addends = new float[rows.Count * Addends];
            _reasons = new RowReasons[_explainers is null ? 0 : rows.Count];
        }

        int blocks = (rows.Count + Scorer.Block - 1) / Scorer.Block;
        bool inParallel = blocks > 1 && (_explainers is not null || _model.CostOf(rows) >= ShardPass.WorthAThread);
        ParallelLoop.ForEach(blocks, inParallel, block => ScoreBlock(rows, block * Scorer.Block, cancellation));
    }

    public ReadOnlySpan<float> Outputs(int row) => _outputs.AsSpan(row * _model.Outputs, _model.Outputs);

    public int Class(int row) => Model.Decide(Outputs(row), _threshold);

    public Decision Decision(int row) => new(Class(row), Model.ScoreOf(Outputs(row)));

    /// <summary>A regression's prediction.</summary>
    public float Amount(int row) => (float)_link!.Predict(_outputs[row], _exposures?[row] ?? 1);

    public ReadOnlySpan<float> Probabilities(int row) => _probabilities.AsSpan(row * _classes, _classes);

    public RowReasons Reasons(int row) => _reasons[row];

    /// <summary>
    /// The baseline, then each input column's contribution. With two classes they add up to the logit of the score, whatever was decided;
    /// with more, to the margin of the class decided over the next best. A regression's add up to the prediction or, with the log
    /// link, to its logarithm.
    /// </summary>
    public Span<float> AddendsOf(int row) => _addends.AsSpan(row * Addends, Addends);

    // Probabilities come from the model of the outcome, where there is one, since the requirements have bent the deciding model's scores.
    private void Calibrate(Calibrator calibrator, FeatureRows rows, ReadOnlySpan<int> block)
    {
        int width = (_outcome ?? _model).Outputs;
        Span<float> outputs = _outcome is null ? _outputs.AsSpan(block[0] * width) : new float[block.Length * width];
        _outcome?.Score(rows, block, outputs);
        for (int i = 0; i < block.Length; i++)
        {
            calibrator.Apply(outputs.Slice(i * width, width), _probabilities.AsSpan(block[i] * _classes, _classes));
        }
    }

    private void KeepAddends(int row, List<Contribution> towardsDecision)
    {
        Span<float> addends = AddendsOf(row);
        double exposure = _exposures?[row] ?? 1;
        (double origin, double unit) = _link is null ? (_threshold, 1)
            : _link.IsLog ? (Math.Log(exposure * _link.Center), _link.Unit)
            : (exposure * _link.Center, exposure * _link.Unit);
        unit *= _model.Outputs == 1 && Class(row) == 0 ? -1 : 1;
        addends.Clear();
        addends[0] += (float)(origin + (unit * _reasons[row].Baseline));
        foreach ((int column, double value) in towardsDecision)
        {
            addends[1 + column] += (float)(unit * value);
        }
    }

    private void ScoreBlock(FeatureRows rows, int first, CancellationToken cancellation)
    {
        Span<int> block = stackalloc int[Math.Min(Scorer.Block, rows.Count - first)];
        Vectors.CountFrom(first, block);
        _model.Score(rows, block, _outputs.AsSpan(first * _model.Outputs, block.Length * _model.Outputs));
        if (_calibrator is not null)
        {
            Calibrate(_calibrator, rows, block);
        }

        if (_explainers?.Rent() is { } explainer)
        {
            explainer.Load(rows, block);
            List<Contribution> scratch = [];
            for (int i = 0; i < block.Length; i++)
            {
                cancellation.ThrowIfCancellationRequested();
                _reasons[first + i] = RowReasons.Of(explainer, i, Outputs(first + i), _mostReasons, scratch, _threshold);
                if (Addends > 0)
                {
                    KeepAddends(first + i, scratch);
                }
            }

            _explainers.Return(explainer);
        }

        Progress?.Invoke(block.Length);
    }
}
