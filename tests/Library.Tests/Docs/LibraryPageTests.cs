using DistOpt.MLNet;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace DistOpt.Library.Tests.Docs;

/// <summary>Runs a copy of the page's program, alone because it uses the working folder.</summary>
[Collection(nameof(LibraryPageTests))]
[CollectionDefinition(nameof(LibraryPageTests), DisableParallelization = true)]
public sealed class LibraryPageTests
{
    [Fact]
    public void The_copy_is_the_pages_program()
    {
        string copy = Squeeze(Manual.Page("tests/Library.Tests/Docs/LibraryPageTests.cs"));

        Assert.All(Manual.Blocks("docs/library.md", "csharp"), block => Assert.Contains(Squeeze(block), copy));

        static string Squeeze(string code) =>
            string.Concat(code.Split('\n').Where(line => !Manual.IsUsing(line)).Select(line => line.Trim()));
    }

    [Fact]
    public async Task The_program_trains_two_models()
    {
        using var scratch = new Scratch();
        scratch.Write("loans.csv", Samples.ManyLoansCsv);
        string before = Environment.CurrentDirectory;
        try
        {
            Environment.CurrentDirectory = scratch.Root;
            await Program();
        }
        finally
        {
            Environment.CurrentDirectory = before;
        }

        Assert.Equal(["age", "income", "job"], Classifier.Load(scratch["model.json"]).Columns);
        Assert.Equal(["Features.0", "Features.1"], Classifier.Load(scratch["pipeline-model.json"]).Columns);
    }

    private static async Task Program()
    {
        var options = new TrainingOptions
        {
            Label = "repaid",
            Ignore = ["id", "old_decision"],
            Require = ["gap(positive_rate by sex) <= 0.02"],
            Holdout = 0.2,
        };
        var progress = new Progress<TrainingProgress>(now => Console.Error.WriteLine($"step {now.Steps}"));
        var data = TabularData.FromFile("loans.csv");
        TrainingResult result = await Trainer.TrainAsync(data, options, progress, CancellationToken.None);

        Console.WriteLine(result.Answer);
        foreach (RequirementOutcome rule in result.Requirements)
        {
            Console.WriteLine($"{rule.Text}: {rule.Train.Value:F4} in training, {rule.Test?.Value:F4} in testing");
        }

        if (result.Status == TrainingStatus.Met)
        {
            result.Model.Save("model.json");
        }

        Classifier model = Classifier.Load("model.json");
        Prediction one = model.Predict(new Dictionary<string, object?> { ["age"] = 52, ["income"] = 95.5, ["job"] = "nurse" });
        Console.WriteLine($"{one.Label} ({one.Score:F2})");

        var applicants = new[] { new { Age = 23, Income = 12.0, Job = "clerk" }, new { Age = 61, Income = 88.0, Job = "pilot" } };
        List<string> warnings = [];
        foreach (Prediction each in model.PredictAll(TabularData.FromRecords(applicants), warnings))
        {
            Console.WriteLine(each.Label);
        }

        var ml = new MLContext();
        TextLoader.Column[] columns =
        [
            new("age", DataKind.Single, 1),
            new("income", DataKind.Single, 2),
            new("sex", DataKind.String, 4),
            new("repaid", DataKind.Boolean, 6),
        ];
        IDataView loans = ml.Data.LoadFromTextFile("loans.csv", columns, separatorChar: ',', hasHeader: true);

        var rules = new TrainingOptions { Label = "repaid", Require = ["ratio(positive_rate by sex) >= 0.9"] };
        var trainer = new ConstrainedTrainer(ml, rules);
        var fitted = ml.Transforms.Concatenate("Features", "age", "income").Append(trainer).Fit(loans);

        Console.WriteLine($"accuracy {ml.BinaryClassification.Evaluate(fitted.Transform(loans), "repaid").Accuracy:F3}");
        fitted.LastTransformer.Model.Save("pipeline-model.json");
    }
}
