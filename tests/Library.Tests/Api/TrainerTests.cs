using System.Text.Json.Nodes;

namespace DistOpt.Library.Tests.Api;

public sealed class TrainerTests : IDisposable
{
    private readonly Scratch _scratch = new();

    private TabularData LoansFile => TabularData.FromFile(_scratch.Write("loans.csv", Samples.LoansCsv));

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public async Task The_result_is_what_a_recount_of_the_predictions_gives()
    {
        TabularData data = LoansFile;

        TrainingResult result = await Trainer.TrainAsync(data, Samples.Options with { Test = data, HoldsOn = "training" });
        TrainingResult free = await Trainer.TrainAsync(
            data, Samples.Options with { Require = [], Ignore = ["id", "old_decision", "sex"] });

        bool[] approved = [.. result.Model.PredictAll(data).Select(prediction => prediction.Label == "yes")];
        RequirementOutcome rule = Assert.Single(result.Requirements);
        Assert.Equal((TrainingStatus.Met, Samples.Parity, 0.02, true), (result.Status, rule.Text, rule.Bound, rule.Train.IsMet));
        Assert.InRange(Samples.Gap(approved), 0, 0.02);
        Assert.InRange(Samples.Gap(free.Model.PredictAll(data).Select(prediction => prediction.Label == "yes")), 0.1, 1);
        Assert.Equal(Samples.Gap(approved), rule.Train.Value!.Value, 1e-9);
        Assert.Equal(Samples.Gap(approved), rule.Test!.Value!.Value, 1e-9);
        Assert.Equal(
            Samples.Loans.Zip(approved).Average(row => row.First.Repaid == row.Second ? 0.0 : 1.0),
            result.TrainObjective!.Value,
            1e-9);
        Assert.Equal(Samples.Loans.Count(loan => loan.Sex == "F"), rule.Train.Groups.Single(group => group.Name == "F").Rows);
        Assert.Equal(["age", "income", "job", "no", "yes"], [.. result.Model.Columns, .. result.Model.Classes]);
        Assert.Equal("met", (string?)JsonNode.Parse(result.ToJson())!["status"]);
    }

    [Fact]
    public async Task A_file_a_job_and_arrays_give_the_same_model()
    {
        IReadOnlyList<Loan> loans = Samples.Loans;
        string job = _scratch.Write(
            "job.yaml", $"data: {{train: loans.csv, label: repaid, ignore: [id, old_decision]}}\nrequire: {Samples.Parity}\nmodel: linear");
        string[][] cells = [.. Samples.LoansCsv.TrimEnd().Split('\n').Select(line => line.Split(','))];
        var columns = TabularData.FromColumns(
            ("age", loans.Select(loan => loan.Age).ToArray()),
            ("income", loans.Select(loan => loan.Income).ToList()),
            ("job", loans.Select(loan => loan.Job).ToArray()),
            ("sex", loans.Select(loan => loan.Sex).ToArray()),
            ("repaid", loans.Select(loan => loan.Repaid ? "yes" : "no").ToArray()));
        var records = TabularData.FromRecords(
            loans.Select(loan =>
                new { age = loan.Age, income = loan.Income, job = loan.Job, loan.Sex, repaid = loan.Repaid ? "yes" : "no" }));

        byte[] expected = Bytes(await Trainer.TrainAsync(LoansFile, Samples.Options));

        Assert.Equal(expected, Bytes(await Trainer.TrainJobAsync(job, _scratch["out"])));
        Assert.Equal(expected, File.ReadAllBytes(_scratch["out/model.json"]));
        Assert.Equal(expected, Bytes(await Trainer.TrainAsync(columns, Samples.Options with { Ignore = [] })));
        Assert.Equal(expected, Bytes(await Trainer.TrainAsync(records, Samples.Options with { Ignore = [] })));
        Assert.Equal(expected, Bytes(await Trainer.TrainAsync(TabularData.FromRows(cells[0], cells[1..]), Samples.Options)));
    }

    [Fact]
    public async Task A_matrix_of_floats_trains()
    {
        float[][] matrix =
            [.. Samples.Loans.Select(loan => new[] { loan.Age, (float)loan.Income, loan.Income + loan.Age > 100 ? 1f : 0f })];

        TrainingResult result = await Trainer.TrainAsync(
            TabularData.FromRows(["a", "b", "y"], matrix), new TrainingOptions { Label = "y", Model = "linear" });

        Assert.Equal(["0", "1"], result.Model.Classes);
        Assert.InRange(result.TrainObjective!.Value, 0, 0.02);
    }

    [Fact]
    public async Task Many_threads_deciding_single_rows_agree_with_the_batch()
    {
        Classifier model =
            (await Trainer.TrainAsync(LoansFile, Samples.Options with { Model = "mlp", Settings = Samples.Hidden(8) })).Model;
        var single = new Prediction[Samples.Loans.Count];

        await Task.WhenAll(Enumerable.Range(0, 8)
            .Select(thread => Task.Factory.StartNew(() => Decide(thread), TaskCreationOptions.LongRunning)));

        Assert.Equal(model.PredictAll(LoansFile), single);

        void Decide(int thread)
        {
            for (int row = thread; row < single.Length; row += 8)
            {
                Loan loan = Samples.Loans[row];
                single[row] = model.Predict(
                    new Dictionary<string, object?> { ["JOB"] = loan.Job, ["income"] = loan.Income, ["age"] = loan.Age });
            }
        }
    }

    [Fact]
    public async Task Predicting_tells_of_new_categories_and_refuses_absent_columns()
    {
        Classifier model = (await Trainer.TrainAsync(LoansFile, Samples.Options)).Model;
        List<string> warnings = [];

        Prediction odd = model.Predict(
            new Dictionary<string, object?> { ["age"] = null, ["income"] = 1e300, ["job"] = "pilot" }, warnings);

        Assert.InRange(odd.Score, 0, 1);
        Assert.Contains(warnings, warning => warning.Contains("pilot"));
        Assert.Contains(
            "'income'",
            Assert.Throws<InputException>(() => model.Predict(new Dictionary<string, object?> { ["age"] = 1 })).Message);
    }

    [Fact]
    public async Task A_single_row_is_decided_alike_after_a_refused_one_and_in_any_order_of_its_columns()
    {
        Classifier model = (await Trainer.TrainAsync(LoansFile, Samples.Options with { Model = "trees" })).Model;
        (Loan loan, Prediction expected) = (Samples.Loans[0], model.PredictAll(LoansFile).First());
        Dictionary<string, object?> row = new() { ["job"] = loan.Job, ["income"] = loan.Income, ["age"] = loan.Age };
        Assert.Equal(expected, model.Predict(row));

        InputException refusal = Assert.Throws<InputException>(() => model.Predict(new Dictionary<string, object?>(row) { ["age"] = "old" }));

        Assert.StartsWith("the row, row 1, column 'age'", refusal.Message);
        Assert.Equal(expected, model.Predict(row));
        Assert.Equal(expected, model.Predict(row.Reverse().ToDictionary()));
    }

    [Fact]
    public async Task A_missed_requirement_is_a_status()
    {
        TrainingResult result = await Trainer.TrainAsync(LoansFile, Samples.Options with { Require = ["error <= 0.01"] });

        Assert.Equal((TrainingStatus.Missed, false), (result.Status, result.Requirements[0].Train.IsMet));
    }

    [Fact]
    public async Task A_certificate_is_given_or_its_lack_is_explained()
    {
        TrainingOptions options = Samples.Options with { Confidence = 0.95 };

        TrainingResult loose = await Trainer.TrainAsync(LoansFile, options with { Require = ["false_positive_rate <= 0.2"] });
        TrainingResult tight = await Trainer.TrainAsync(LoansFile, options with { Require = ["false_positive_rate <= 0.001"] });

        Assert.Equal((TrainingStatus.Met, true), (loose.Status, loose.Requirements[0].Certificate!.IsCertified));
        Assert.InRange(loose.Requirements[0].Certificate!.Limit!.Value, 0.01, 0.2);
        Assert.Equal((TrainingStatus.Uncertified, false), (tight.Status, tight.Requirements[0].Certificate!.IsCertified));
        Assert.Contains("rows", tight.Requirements[0].Certificate!.Reason);
    }

    [Fact]
    public async Task Progress_ends_with_the_final_values()
    {
        List<TrainingProgress> seen = [];

        TrainingResult result = await Trainer.TrainAsync(LoansFile, Samples.Options, new Watcher(seen.Add));

        Assert.Equal(0, seen[0].Steps);
        Assert.True(seen[^1].Steps > 0);
        Assert.Equal((result.TrainObjective, 0.0), (seen[^1].Objective, seen[^1].Violation));
    }

    [Fact]
    public async Task Cancelling_stops_a_fit_and_leaves_a_checkpoint_and_no_model()
    {
        using var stop = new CancellationTokenSource();
        TrainingOptions endless = Samples.Options with
        {
            Settings = new Dictionary<string, string> { ["method.beta"] = "1", ["method"] = "msvr", ["steps"] = "1e11" },
            OutputFolder = _scratch["out"],
        };
        var cancelOnceRunning = new Watcher(now => stop.CancelAfter(now.Steps > 0 ? 0 : Timeout.Infinite));

        await Assert.ThrowsAnyAsync<OperationCanceledException>(
            () => Trainer.TrainAsync(LoansFile, endless, cancelOnceRunning, stop.Token).WaitAsync(TimeSpan.FromMinutes(2)));

        Assert.False(File.Exists(Path.Combine(_scratch["out"], "model.json")));
        Assert.NotEmpty(Directory.GetFiles(_scratch["out"], "*.checkpoint", SearchOption.AllDirectories));
    }

    [Fact]
    public async Task Bad_options_are_named()
    {
        Assert.Contains("'repaid'", await Refusal(Samples.Options with { Label = "repayed" }));
        Assert.Contains("not both", await Refusal(Samples.Options with { Holdout = 0.2, Test = LoansFile }));
        Assert.Contains("'model.hidden'", await Refusal(Samples.Options with { Model = "mlp", Settings = Samples.Hidden(0) }));
        Assert.Contains(
            "'steps'", await Refusal(Samples.Options with { Settings = new Dictionary<string, string> { ["step"] = "1" } }));
        Assert.Contains(
            "one cell for every row",
            Assert.Throws<InputException>(() => TabularData.FromColumns(("a", new int[2]), ("b", new int[3]))).Message);

        async Task<string> Refusal(TrainingOptions options) =>
            (await Assert.ThrowsAsync<InputException>(() => Trainer.TrainAsync(LoansFile, options))).Message;
    }

    [Fact]
    public void Nothing_of_Orleans_comes_with_the_library()
    {
        string dependencies = File.ReadAllText(Path.ChangeExtension(typeof(TrainerTests).Assembly.Location, ".deps.json"));

        Assert.Contains("DistOpt.Training", dependencies);
        Assert.DoesNotContain("Orleans", dependencies);
    }

    private static byte[] Bytes(TrainingResult result)
    {
        using var stream = new MemoryStream();
        result.Model.Save(stream);
        return stream.ToArray();
    }

    private sealed class Watcher(Action<TrainingProgress> report) : IProgress<TrainingProgress>
    {
        public void Report(TrainingProgress value) => report(value);
    }
}
