using System.Collections;
using DistOpt.MLNet;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace DistOpt.Benchmarks;

/// <summary>The calls of the library and of the ML.NET estimator, and those of ML.NET's LightGBM that stand beside them.</summary>
internal sealed class Calls(Row[] training, Row[] rows)
{
    private static readonly TrainingOptions Options = new() { Label = "Label", Require = ["gap(positive_rate by Group) <= 0.02"] };

    private readonly MLContext _context = new(seed: 0);

    /// <summary>An action, and how many times it makes the call.</summary>
    public (Action Call, int Times) Prepare(string name)
    {
        var ours = new ConstrainedTrainer(_context, Options) { AllowMissed = true };
        var peer = _context.BinaryClassification.Trainers.LightGbm(numberOfLeaves: 31, learningRate: 0.1, numberOfIterations: 100);
        IDataView view = _context.Data.LoadFromEnumerable(training);
        TabularData columns = Columns();
        return name switch
        {
            "library-fit" => (() => Train(columns), 1),
            "mlnet-fit" => (() => ours.Fit(view), 1),
            "peer-fit" => (() => peer.Fit(view), 1),
            "library-row" => (PredictEach(Train(columns)), rows.Length),
            "peer-row" => (PredictEach(_context.Model.CreatePredictionEngine<Row, Decision>(peer.Fit(view))), rows.Length),
            "mlnet-transform" => (Transform(ours.Fit(view)), 1),
            "peer-transform" => (Transform(peer.Fit(view)), 1),
            _ => throw new ArgumentException($"There is no call named {name}."),
        };
    }

    private static Classifier Train(TabularData columns) => Trainer.TrainAsync(columns, Options).GetAwaiter().GetResult().Model;

    private TabularData Columns() => TabularData.FromColumns(
    [
        .. Enumerable.Range(0, Row.Width).Select(j => ($"x{j}", (IList)Array.ConvertAll(training, row => row.Features[j]))),
        ("Group", Array.ConvertAll(training, row => row.Group)),
        ("Label", Array.ConvertAll(training, row => row.Label)),
    ]);

    private Action PredictEach(Classifier model)
    {
        Dictionary<string, object?>[] cells =
            Array.ConvertAll(rows, row => row.Features.Index().ToDictionary(cell => $"x{cell.Index}", object? (cell) => cell.Item));
        return () => Array.ForEach(cells, row => model.Predict(row));
    }

    private Action PredictEach(PredictionEngine<Row, Decision> engine) => () => Array.ForEach(rows, row => engine.Predict(row));

    private Action Transform(ITransformer model) =>
        () => _ = model.Transform(_context.Data.LoadFromEnumerable(rows)).GetColumn<bool>(nameof(Decision.PredictedLabel)).Count();

    private sealed class Decision
    {
        public bool PredictedLabel { get; set; }
    }
}
