using System.Collections.Concurrent;
using DistOpt.Tool.Tests.Training;
using static System.FormattableString;

namespace DistOpt.Tool.Tests.Rules;

/// <summary>Every form and rate is trained to, with every kind of model, and recounted from the saved model's predictions.</summary>
public sealed class TrainingToRulesTests(ITestOutputHelper log)
{
    private static readonly string[] Models = ["linear", "trees"];
    private static readonly Csv Table = Applicant.Table(4000);
    private static readonly Csv Fresh = Applicant.Table(20_000);
    private static readonly ConcurrentDictionary<(string Model, string Label), Task<Fitted>> Unconstrained = new();

    public static MatrixTheoryData<string, string> Forms => new(Definitions.Forms.Keys, Models);

    public static MatrixTheoryData<string, string> FormsOfThreeClasses => new(Definitions.FormsOfThreeClasses.Keys, Models);

    public static MatrixTheoryData<string, string> Rates => new(Definitions.Rates.Keys, Models);

    [Theory]
    [MemberData(nameof(Forms))]
    public Task A_bound_that_the_unconstrained_model_breaks_is_met(string form, string model) =>
        CheckAsync(form, Definitions.Forms[form], model, "label");

    [Theory]
    [MemberData(nameof(FormsOfThreeClasses))]
    public Task So_is_one_on_three_classes(string form, string model) =>
        CheckAsync(form, Definitions.FormsOfThreeClasses[form], model, "grade");

    [Theory]
    [MemberData(nameof(Rates))]
    public async Task Optimising_a_rate_beats_the_model_with_the_least_error_on_new_rows(string rate, string model)
    {
        // Rates among the decisions of one class are best when almost no row gets it, so each class keeps a share.
        bool isLow = Definitions.IsBetterLow(rate);
        TrainingOptions options = Options(model, "label") with
        {
            Minimize = isLow ? rate : null,
            Maximize = isLow ? null : rate,
            Require = ["positive_rate >= 0.1", "positive_rate <= 0.6"],
        };

        (TrainingResult result, Applicant[] rows) = await TrainAsync(options);

        double value = OnFreshRows(result), plain = OnFreshRows((await UnconstrainedAsync(model, "label")).Result);
        log.WriteLine(Invariant($"{rate}, {model}: {plain:0.0000} became {value:0.0000}"));
        Assert.Equal(TrainingStatus.Met, result.Status);
        Assert.Equal(Definitions.Rates[rate](rows), result.TrainObjective!.Value, tolerance: 1e-6);
        Assert.True(isLow ? value < plain - 0.01 : value > plain + 0.01, Invariant($"{value} against {plain}"));

        double OnFreshRows(TrainingResult trained) => Definitions.Rates[rate](
            Applicant.Read(Fresh, trained.Model.PredictAll(TabularData.FromRows(Fresh.Header, Fresh.Rows)).Select(row => row.Label)));
    }

    private static TrainingOptions Options(string model, string label) => new()
    {
        Label = label,
        Features = ["x", "s", "r", "age", "job", "applied", "amount"],
        FalsePositiveCost = label == "label" ? Invariant($"{Definitions.FalsePositivePrice}") : null,
        FalseNegativeCost = label == "label" ? "amount" : null,
        Model = model,
        HoldsOn = "training",
    };

    private static Task<Fitted> UnconstrainedAsync(string model, string label) =>
        Unconstrained.GetOrAdd((model, label), _ => TrainAsync(Options(model, label)));

    private static async Task<Fitted> TrainAsync(TrainingOptions options)
    {
        using var scratch = new Scratch();
        string data = scratch.Write("data.csv", Table.ToString());
        TrainingResult result = await Trainer.TrainAsync(TabularData.FromFile(data), options);
        result.Model.Save(scratch["model.json"]);
        string[] decisions = [.. Classifier.Load(scratch["model.json"]).PredictAll(TabularData.FromFile(data)).Select(row => row.Label)];

        // Starting the command costs more than a fit, so it is compared once for each kind of model and label.
        if (options.Require is [])
        {
            Assert.Equal((await Recount.OfAsync(scratch.Root, data)).Decisions, decisions);
        }

        return new Fitted(result, Applicant.Read(Table, decisions, options.Label));
    }

    // A gap is halved, and a ratio goes half the way to 1. Any other rate must gain a little, as some have little to gain.
    private static double Tighten(string form, double value) => Math.Round(
        form.Split('(')[0] switch
        {
            "gap" => value / 2,
            "ratio" => (value + 1) / 2,
            _ => form.EndsWith("<=", StringComparison.Ordinal) ? 0.95 * value : value + 0.015,
        },
        digits: 4);

    private async Task CheckAsync(string form, Func<IEnumerable<Applicant>, double> definition, string model, string label)
    {
        Applicant[] free = (await UnconstrainedAsync(model, label)).Rows;
        double bound = Tighten(form, definition(free));

        (TrainingResult result, Applicant[] rows) =
            await TrainAsync(Options(model, label) with { Require = [Invariant($"{form} {bound}")] });

        double value = definition(rows), slack = form.EndsWith("<=", StringComparison.Ordinal) ? bound - value : value - bound;
        double error = Definitions.Error(rows), least = Definitions.Error(free);
        double constant = 1 - ((double)rows.CountBy(row => row.Label).Max(count => count.Value) / rows.Length);
        log.WriteLine(Invariant($"{form} {bound}, {model}: {definition(free):0.0000} became {value:0.0000}; ")
            + Invariant($"error {least:0.0000} became {error:0.0000}, beside {constant:0.0000} for a constant"));
        Assert.Equal(TrainingStatus.Met, result.Status);
        Assert.Equal(value, result.Requirements[0].Train.Value!.Value, tolerance: 1e-6);
        Assert.True(slack >= -1e-9, Invariant($"{value} breaks {form} {bound}"));

        // The rule is not met by giving up: a good part of the gain over a constant model is kept. Trees keep less, as their bound
        // comes from flattering training rows.
        Assert.InRange((constant - error) / (constant - least), model == "trees" ? 0.25 : 0.5, double.MaxValue);
    }

    private sealed record Fitted(TrainingResult Result, Applicant[] Rows);
}
