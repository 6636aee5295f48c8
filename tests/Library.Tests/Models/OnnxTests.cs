using System.Globalization;
using Microsoft.ML.OnnxRuntime;
using Microsoft.ML.OnnxRuntime.Tensors;

namespace DistOpt.Library.Tests.Models;

/// <summary>Feeds ONNX Runtime from the raw text with code of its own, and compares it with the product's predictions.</summary>
public sealed class OnnxTests(ITestOutputHelper log) : IDisposable
{
    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    [InlineData("mlp", 32, 16)]
    public async Task Adult_is_decided_alike(string model, params int[] hidden)
    {
        var options = new TrainingOptions
        {
            Label = "income",
            Positive = ">50K",
            Require = [Samples.Parity],
            Model = model,
            Settings = Samples.Hidden(hidden),
        };
        string test = Checkout.PublicData("tables/adult-test.csv");

        TrainingResult result = await Trainer.TrainAsync(
            TabularData.FromFile(Checkout.PublicData("tables/adult-train.csv")), options);

        Compare(result.Model, test, Csv(test));
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    [InlineData("mlp", 32)]
    public async Task Ten_digits_are_decided_alike(string model, params int[] hidden)
    {
        var options = new TrainingOptions { Label = "label", Model = model, Settings = Samples.Hidden(hidden) };
        string test = Checkout.PublicData("published/pendigits.t");

        TrainingResult result = await Trainer.TrainAsync(TabularData.FromFile(Checkout.PublicData("published/pendigits")), options);

        Assert.Equal(10, result.Model.Classes.Count);
        Compare(result.Model, test, Libsvm(test));
    }

    [Theory]
    [InlineData("linear", 2)]
    [InlineData("trees", 2)]
    [InlineData("trees", 3)]
    [InlineData("mlp", 3, 8, 4)]
    public async Task Dates_blanks_new_categories_and_extremes_are_decided_alike(string model, int classes, params int[] hidden)
    {
        const string Header = "score,opened,label,Größe,y\n";
        string[] rows =
        [
            .. Samples.Loans.Select(loan => string.Create(
                CultureInfo.InvariantCulture,
                $"{(loan.Id % 9 == 0 ? "" : 1e9 + loan.Income)},{new DateOnly(2000, 1, 1).AddDays(loan.Age * 99):yyyy-MM-dd},"
                + $"{(loan.Id % 7 == 0 ? "" : loan.Job)},{(loan.Id % 5 == 0 ? "ö" : loan.Sex)},"
                + $"é{(int)(loan.Income / 100 * classes)}\n")),
        ];
        string test = _scratch.Write(
            "test.csv", Header + string.Concat(rows) + "1e300,,pilot,,é0\n-1e300,1900-01-01,NA,X,é0\n,2001-01-01,,F,é0\n");

        TrainingResult result = await Trainer.TrainAsync(
            TabularData.FromFile(_scratch.Write("train.csv", Header + string.Concat(rows))),
            new TrainingOptions { Label = "y", Model = model, Settings = Samples.Hidden(hidden) });

        Assert.Contains("score", result.Model.Columns);
        Compare(result.Model, test, Csv(test));
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    [InlineData("mlp", 8)]
    public async Task Sparse_rows_are_decided_alike(string model, params int[] hidden)
    {
        string rows = string.Concat(Samples.Loans.Select(loan => string.Create(
            CultureInfo.InvariantCulture,
            $"{(loan.Repaid ? 1 : -1)} {loan.Age}:1 {1000 + (int)loan.Income}:{loan.Income}"
            + $"{(loan.Job == "nurse" ? " 900000:3" : "")}\n")));
        string test = _scratch.Write("test.libsvm", rows + "1 5:1 30:1e30 999999:2\n-1\n");

        TrainingResult result = await Trainer.TrainAsync(
            TabularData.FromFile(_scratch.Write("train.libsvm", rows)),
            new TrainingOptions { Label = "label", Model = model, Settings = Samples.Hidden(hidden) });

        Assert.NotNull(result.Model.Stored.Encoder.Sparse);
        Compare(result.Model, test, Libsvm(test));
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public async Task Booleans_letter_case_far_values_and_codes_for_missing_are_decided_alike(string model)
    {
        static string Table(string no, string yes, Func<string, string> spell) => "member,job,income,age,y\n" + string.Concat(
            Samples.Loans.Select(loan => string.Create(
                CultureInfo.InvariantCulture,
                $"{(loan.Old_decision ? yes : no)},{spell(loan.Id % 7 == 0 ? "none given" : loan.Job)},"
                + $"{(loan.Id % 5 == 0 ? 99999999 : loan.Income)},{(loan.Id % 30 == 0 ? 1e12 + loan.Age : loan.Age)},{loan.Repaid}\n")));
        var settings = new Dictionary<string, string> { ["data.missing"] = "{income: [99999999], job: [none given]}" };

        TrainingResult result = await Trainer.TrainAsync(
            TabularData.FromFile(_scratch.Write("train.csv", Table("false", "true", job => job))),
            new TrainingOptions { Label = "y", Model = model, Settings = settings });

        Assert.NotNull(result.Model.Stored.Encoder.Numbers.Single(column => column.Name == "age").Rescaling);
        foreach (string text in (string[])[Table("False", "True", job => job.ToUpperInvariant()), Table("0", "1", job => job)])
        {
            string test = _scratch.Write("test.csv", text);
            Compare(result.Model, test, Csv(test));
        }
    }

    [Fact]
    public async Task Trees_learn_every_level_of_a_category_of_hundreds_and_explain_it_as_one_column()
    {
        string path = _scratch.Write(
            "shops.csv", "shop,y\n" + string.Concat(Enumerable.Range(0, 12_000).Select(row => $"s{row % 600},{row % 600 % 2}\n")));
        var options = new TrainingOptions { Label = "y", Model = "trees", OutputFolder = _scratch["out"] };

        TrainingResult result = await Trainer.TrainAsync(TabularData.FromFile(path), options);
        var model = Classifier.Load(_scratch["out"]);
        Explanation last = model.Explain(new Dictionary<string, object?> { ["shop"] = "s99" });

        Assert.InRange(result.TrainObjective!.Value, 0, 0.01);
        Assert.Equal(last.Margin, last.Baseline + Assert.Single(last.Contributions).Value, 1e-4);
        Compare(model, path, Csv(path));
    }

    private static Dictionary<string, string>[] Csv(string path)
    {
        string[][] lines = [.. File.ReadLines(path).Select(line => line.Split(','))];
        return [.. lines[1..].Select(cells => lines[0].Zip(cells).ToDictionary())];
    }

    private static Dictionary<string, string>[] Libsvm(string path) =>
    [
        .. File.ReadLines(path).Select(line => line.Split(' ', StringSplitOptions.RemoveEmptyEntries)[1..]
            .Select(pair => pair.Split(':')).ToDictionary(pair => pair[0], pair => pair[1])),
    ];

    private static double Number(string text) =>
        text == "" ? double.NaN
        : DateOnly.TryParseExact(text, "yyyy-MM-dd", out DateOnly date) ? date.DayNumber - new DateOnly(1970, 1, 1).DayNumber
        : double.Parse(text, CultureInfo.InvariantCulture);

    private static NamedOnnxValue Input(string name, Type type, Dictionary<string, string>[] rows)
    {
        int entries = rows.Max(row => row.Count);
        return name switch
        {
            "indices" => Tensor(rows.SelectMany(row => Padded(row.Keys)).Select(index => (long)Number(index))),
            "values" => Tensor(rows.SelectMany(row => Padded(row.Values)).Select(Number)),
            _ when type == typeof(string) => Tensor(rows.Select(row => row[name])),
            _ => Tensor(rows.Select(row => Number(row.GetValueOrDefault(name, "0")))),
        };

        IEnumerable<string> Padded(IEnumerable<string> cells) => cells.Concat(Enumerable.Repeat("0", entries)).Take(entries);

        NamedOnnxValue Tensor<T>(IEnumerable<T> cells)
        {
            T[] all = [.. cells];
            return NamedOnnxValue.CreateFromTensor(name, new DenseTensor<T>(all, [rows.Length, all.Length / rows.Length]));
        }
    }

    private void Compare(Classifier model, string path, Dictionary<string, string>[] rows)
    {
        using var onnx = new MemoryStream();
        model.ExportOnnx(onnx);
        using var options = new SessionOptions { IntraOpNumThreads = 1 };
        using var session = new InferenceSession(onnx.ToArray(), options);
        using var outputs = session.Run(
            [.. session.InputMetadata.Select(input => Input(input.Key, input.Value.ElementType, rows))],
            [.. ((string[])["label", "score"]).Select(name => model.Columns.Contains(name) ? name + "_" : name)]);
        (string[] labels, float[] scores) = ([.. outputs[0].AsEnumerable<string>()], [.. outputs[1].AsEnumerable<float>()]);
        Prediction[] expected = [.. model.PredictAll(TabularData.FromFile(path))];

        Assert.Equal(expected.Length, labels.Length);
        Assert.Equal(model.Classes.Count, labels.Distinct().Count());
        double drift = expected.Zip(scores, (ours, theirs) => Math.Abs(ours.Score - theirs)).Max();
        Prediction[] differing = [.. expected.Where((ours, row) => ours.Label != labels[row])];
        log.WriteLine($"{differing.Length} of {labels.Length} rows are decided otherwise; scores differ by at most {drift:G2}.");
        Assert.InRange(drift, 0, 1e-4);

        // Only a near tie may fall otherwise, and a class that ties has at most half the score.
        Assert.InRange(differing.Length, 0, 3);
        Assert.All(differing, ours => Assert.InRange(ours.Score, model.Classes.Count == 2 ? 0.49999 : 0, 0.50001));
    }
}
