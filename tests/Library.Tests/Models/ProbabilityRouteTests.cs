using DistOpt.MLNet;
using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;

namespace DistOpt.Library.Tests.Models;

/// <summary>A saved model, ONNX and ML.NET give the probabilities that the library gives.</summary>
public sealed class ProbabilityRouteTests
{
    private static readonly Row[] Rows =
    [
        .. Samples.Loans.Select(loan => new Row
        {
            Age = loan.Age,
            Income = (float)loan.Income,
            Repaid = loan.Repaid,
            Grade = !loan.Repaid ? "deny" : loan.Age + (loan.Id % 20) < 50 ? "refer" : "allow",
        }),
    ];

    private static TabularData Data => TabularData.FromRecords(Rows);

    [Theory]
    [InlineData("linear", nameof(Row.Repaid))]
    [InlineData("linear", nameof(Row.Grade))]
    [InlineData("trees", nameof(Row.Repaid))]
    [InlineData("trees", nameof(Row.Grade))]
    public async Task A_saved_model_and_ONNX_agree_with_the_library(string kind, string label)
    {
        Classifier model = (await Trainer.TrainAsync(Data, Options(kind, label))).Model;
        using MemoryStream saved = new(), onnx = new();

        model.Save(saved);
        model.ExportOnnx(onnx);

        float[] expected = Probabilities(model);
        Assert.Equal(expected, Probabilities(Classifier.Load(new MemoryStream(saved.ToArray()))));
        using var options = new SessionOptions { IntraOpNumThreads = 1 };
        using var session = new InferenceSession(onnx.ToArray(), options);
        using var outputs = session.Run([Input("Age", row => row.Age), Input("Income", row => row.Income)], ["probabilities"]);
        Assert.Equal(expected, outputs[0].AsEnumerable<float>(), (ours, theirs) => Math.Abs(ours - theirs) < 1e-4);

        static NamedOnnxValue Input(string name, Func<Row, double> cell) =>
            NamedOnnxValue.CreateFromTensor(name, new DenseTensor<double>(Rows.Select(cell).ToArray(), [Rows.Length, 1]));
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public void ML_NETs_probability_is_the_calibrated_one(string kind)
    {
        var ml = new MLContext(seed: 0);
        IDataView view = ml.Data.LoadFromEnumerable(Rows);

        ConstrainedTransformer fitted = new ConstrainedTrainer(ml, Options(kind, nameof(Row.Repaid))).Fit(view);

        float[] probabilities = [.. fitted.Transform(view).GetColumn<float>("Probability")];
        Assert.Equal(fitted.Model.PredictAllProbabilities(Data).Select(row => row.Probabilities[1]), probabilities);
        Assert.Equal(Rows.Average(row => row.Repaid ? 1.0 : 0), probabilities.Average(), tolerance: 0.02);
    }

    [Fact]
    public void A_model_of_format_1_says_that_it_has_none()
    {
        var model = Classifier.Load(Checkout.PathOf("tests/Library.Tests/Fixtures/model-v1-linear.json"));

        Assert.False(model.HasProbabilities);
        Assert.Contains("Train it again", Assert.Throws<InputException>(() => model.PredictAllProbabilities(Data)).Message);
    }

    // The cap moves the scores away from the probabilities.
    private static TrainingOptions Options(string kind, string label) => new()
    {
        Label = label,
        Model = kind,
        Features = ["Age", "Income"],
        Require = [label == nameof(Row.Repaid) ? "positive_rate <= 0.2" : "decision_rate(\"deny\") <= 0.2"],
    };

    private static float[] Probabilities(Classifier model) => [.. model.PredictAllProbabilities(Data).SelectMany(row => row.Probabilities)];

    private sealed class Row
    {
        public float Age { get; set; }

        public float Income { get; set; }

        public bool Repaid { get; set; }

        public string Grade { get; set; } = "";
    }
}
