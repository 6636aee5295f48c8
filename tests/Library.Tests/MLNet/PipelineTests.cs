using DistOpt.MLNet;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace DistOpt.Library.Tests.MLNet;

public sealed class PipelineTests
{
    private static readonly TrainingOptions Fair = new() { Label = "Repaid", Require = [Samples.Parity] };

    private static readonly Row[] Rows =
    [
        .. Samples.Loans.Select(loan => new Row
        {
            Age = loan.Age,
            Income = (float)loan.Income,
            Job = loan.Job,
            Sex = loan.Sex,
            Repaid = loan.Repaid,
            Band = loan.Income < 40 ? "low" : loan.Income < 65 ? "middle" : "high",
        }),
    ];

    private readonly MLContext _ml = new(seed: 0);

    private IDataView View => _ml.Data.LoadFromEnumerable(Rows);

    private IEstimator<ITransformer> Featurize =>
        _ml.Transforms.Categorical.OneHotEncoding("Jobs", "Job")
            .Append(_ml.Transforms.Concatenate("Features", "Age", "Income", "Jobs"));

    [Fact]
    public void A_pipeline_meets_the_requirement_in_batches_and_row_by_row()
    {
        var fitted = Featurize.Append(new ConstrainedTrainer(_ml, Fair)).Fit(View);

        IDataView scored = fitted.Transform(View);
        bool[] approved = [.. scored.GetColumn<bool>("PredictedLabel")];
        using var engine = _ml.Model.CreatePredictionEngine<Row, Decided>(fitted);
        Assert.InRange(Samples.Gap(approved), 0, 0.02);
        Assert.Equal(5, fitted.LastTransformer.Model.Columns.Count);
        Assert.Equal(approved, Rows.Select(row => engine.Predict(row).PredictedLabel));
        Assert.Equal(scored.GetColumn<float>("Probability"), Rows.Select(row => engine.Predict(row).Probability));
        Assert.Equal(
            1 - fitted.LastTransformer.Result!.TrainObjective!.Value,
            _ml.BinaryClassification.Evaluate(scored, "Repaid").Accuracy,
            1e-9);
    }

    [Fact]
    public void A_base_score_memberships_and_cutoffs_come_from_the_views_columns()
    {
        Lending.Applicant[] drawn = Lending.Applicant.Draw(1500, seed: 1);
        IDataView view = _ml.Data.LoadFromEnumerable(drawn.Select(row => new Scored(row)));
        var options = new TrainingOptions
        {
            Label = "Repaid",
            Model = "linear",
            Require = ["gap(positive_rate by race) <= 0.1"],
            BaseScore = "Champion",
            Memberships = new Dictionary<string, IReadOnlyDictionary<string, string>>
            {
                ["race"] = new Dictionary<string, string> { ["a"] = "Pa", ["b"] = "Pb" },
            },
            Cutoffs = [0.4],
        };

        var fitted = _ml.Transforms.Concatenate("Features", "X", "Z").Append(new ConstrainedTrainer(_ml, options)).Fit(view);

        bool[] approved = [.. fitted.Transform(view).GetColumn<bool>("PredictedLabel")];
        double Rate(Func<Lending.Applicant, double> share) => Lending.Applicant.Rate(drawn, approved, share);
        double counted = fitted.LastTransformer.Result!.Requirements[0].Train.Value!.Value;
        Assert.Equal(Math.Abs(Rate(row => row.Pb) - Rate(row => 1 - row.Pb)), counted, 1e-5);
        Assert.Equal(["Champion", "Features.0", "Features.1"], fitted.LastTransformer.Model.Columns.Order());
        Assert.Equal([0.4], fitted.LastTransformer.Model.Cutoffs);
    }

    [Fact]
    public void A_regressor_gives_the_score_that_ML_NET_evaluates()
    {
        var options = new TrainingOptions { Label = "Income", Minimize = "rmse", Exposure = "Age", Features = ["Band"], Model = "linear" };
        var fitted = _ml.Transforms.CopyColumns("Spare", "Job").Append(new ConstrainedTrainer(_ml, options)).Fit(View);

        IDataView scored = fitted.Transform(View), again = fitted.LastTransformer.Regressor!.AsTransformer().Transform(View);
        Assert.Equal(
            fitted.LastTransformer.Result!.TrainObjective!.Value, _ml.Regression.Evaluate(scored, "Income").RootMeanSquaredError, 1e-3);
        Assert.Equal(scored.GetColumn<float>("Score"), again.GetColumn<float>("Score"));
    }

    [Theory]
    [InlineData("Band", 0.03)]
    [InlineData("Sex", 0.45)]
    public void A_key_label_comes_back_as_its_values(string label, double mostError)
    {
        var trainer = new ConstrainedTrainer(_ml, new TrainingOptions { Label = "Label" });
        var pipeline = Featurize.Append(_ml.Transforms.Conversion.MapValueToKey("Label", label)).Append(trainer);

        IDataView scored = pipeline.Append(_ml.Transforms.Conversion.MapKeyToValue("Name", "PredictedLabel")).Fit(View)
            .Transform(View);

        double error = scored.GetColumn<string>("Name").Zip(scored.GetColumn<string>(label))
            .Average(row => row.First == row.Second ? 0.0 : 1.0);
        VBuffer<ReadOnlyMemory<char>> slots = default;
        scored.Schema["Score"].GetSlotNames(ref slots);
        Assert.Equal(scored.GetColumn<string>(label).Distinct(), slots.DenseValues().Select(name => name.ToString()));
        Assert.InRange(error, 0, mostError);
        Assert.Equal(1 - error, _ml.MulticlassClassification.Evaluate(scored).MicroAccuracy, 1e-9);
    }

    [Fact]
    public void Raw_columns_need_no_featurizing_and_a_saved_model_returns_as_a_step()
    {
        ConstrainedTransformer fitted = new ConstrainedTrainer(_ml, Fair with { Ignore = ["Band"] }).Fit(View);
        using var saved = new MemoryStream();
        fitted.Model.Save(saved);
        saved.Position = 0;

        IDataView scored = Classifier.Load(saved).AsTransformer().Transform(View);

        Assert.Equal(["Age", "Income", "Job"], fitted.Model.Columns);
        Assert.Equal(
            fitted.Model.PredictAllProbabilities(View.AsTabularData()).Select(row => row.Probabilities[1]),
            scored.GetColumn<float>("Probability"));
        Assert.Contains(
            "Model.Save", Assert.Throws<NotSupportedException>(() => _ml.Model.Save(fitted, View.Schema, Stream.Null)).Message);
    }

    [Fact]
    public async Task A_loaded_model_of_many_classes_gives_keys_that_know_their_names()
    {
        TrainingResult result = await Trainer.TrainAsync(
            View.AsTabularData(), new TrainingOptions { Label = "Band", Features = ["Income"] });

        IDataView scored = result.Model.AsTransformer().Transform(View);

        Assert.Equal(
            result.Model.PredictAll(View.AsTabularData()).Select(row => row.Label),
            _ml.Transforms.Conversion.MapKeyToValue("PredictedLabel").Fit(scored).Transform(scored)
                .GetColumn<string>("PredictedLabel"));
    }

    [Fact]
    public async Task A_hashed_key_names_groups_by_its_numbers()
    {
        IDataView hashed = _ml.Transforms.Conversion.Hash("Sex", numberOfBits: 30).Fit(View).Transform(View);

        TrainingResult result = await Trainer.TrainAsync(hashed.AsTabularData(), Fair);

        Assert.Equal(
            hashed.GetColumn<uint>("Sex").Distinct().Order().Select(key => $"{key - 1}"),
            result.Requirements[0].Train.Groups.Select(group => group.Name));
    }

    [Fact]
    public void Cross_validation_runs()
    {
        var folds = _ml.BinaryClassification.CrossValidate(View, Featurize.Append(new ConstrainedTrainer(_ml, Fair)), 2, "Repaid");

        Assert.All(folds, fold => Assert.InRange(fold.Metrics.Accuracy, 0.55, 1));
    }

    [Fact]
    public void A_missed_requirement_throws_unless_it_is_allowed()
    {
        TrainingOptions hopeless = Fair with { Require = ["error <= 0.01"] };

        Assert.Contains(
            "'error <= 0.01' is missed",
            Assert.Throws<InvalidOperationException>(() => new ConstrainedTrainer(_ml, hopeless).Fit(View)).Message);
        Assert.Equal(TrainingStatus.Missed, new ConstrainedTrainer(_ml, hopeless) { AllowMissed = true }.Fit(View).Result!.Status);
    }

    [Fact]
    public void An_unproven_model_is_kept_with_a_warning()
    {
        List<string> log = [];
        _ml.Log += (_, entry) => log.Add(entry.RawMessage);

        TrainingResult result = new ConstrainedTrainer(_ml, Fair).Fit(_ml.Data.LoadFromEnumerable(Rows[..150])).Result!;

        Assert.Equal(TrainingStatus.Unproven, result.Status);
        Assert.InRange(result.Chance!.Value, 0, 0.8);
        Assert.Contains($"requirements-unproven: {result.Answer}", log);
    }

    [Theory]
    [InlineData("Band", "MapValueToKey")]
    [InlineData("Repayd", "Did you mean 'Repaid'?")]
    public void A_label_that_does_not_fit_is_explained(string label, string mend)
    {
        var trainer = new ConstrainedTrainer(_ml, Fair with { Label = label });

        Assert.Contains(mend, Assert.Throws<InputException>(() => trainer.Fit(View)).Message);
        Assert.Contains(mend, Assert.Throws<InputException>(() => Featurize.Append(trainer).Fit(View)).Message);
    }

    public sealed class Row
    {
        public float Age { get; set; }

        public float Income { get; set; }

        public string Job { get; set; } = "";

        public string Sex { get; set; } = "";

        public string Band { get; set; } = "";

        public bool Repaid { get; set; }
    }

    public sealed class Decided
    {
        public bool PredictedLabel { get; set; }

        public float Probability { get; set; }
    }

    private sealed class Scored(Lending.Applicant row)
    {
        public float X => (float)row.X;

        public float Z => (float)row.Z;

        public double Pa => 1 - row.Pb;

        public double Pb => row.Pb;

        public double Champion => row.Champion!.Value;

        public bool Repaid => row.Label == "yes";
    }
}
