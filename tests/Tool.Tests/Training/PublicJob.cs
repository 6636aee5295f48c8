using System.Text.Json.Nodes;

namespace DistOpt.Tool.Tests.Training;

/// <summary>A job on a public table. Its name starts with the table's.</summary>
internal sealed record PublicJob(string Objective, params Rule[] Rules)
{
    public static Dictionary<string, (string Label, string Positive)> Labels { get; } = new()
    {
        ["access"] = ("ACTION", "1"),
        ["adult"] = ("income", ">50K"),
        ["bank"] = ("y", "yes"),
        ["claims"] = ("numclaims", "high"),
        ["compas"] = ("two_year_recid", "1"),
        ["diabetes"] = ("readmitted", "yes"),
        ["german"] = ("risk", "good"),
        ["hmda"] = ("price", "standard"),
        ["hotel"] = ("avg_price_per_room", "high"),
        ["meps"] = ("insurance", "yes"),
        ["wages"] = ("wage", "high"),
    };

    public static Dictionary<string, PublicJob> All { get; } = new()
    {
        ["access-grants"] = new("false_negative_rate", Rule.Cap("false_positive_rate", 0.3)),
        ["access-refusals"] = new("false_positive_rate", Rule.Floor("recall", 0.95)),
        ["adult-parity"] = new("error", Rule.Gap("positive_rate", "sex", 0.02)),
        ["adult-four-fifths"] = new("error", Rule.Ratio("positive_rate", "sex", 0.8)),
        ["adult-odds"] = new("error", Rule.Gap("recall", "sex", 0.02), Rule.Gap("false_positive_rate", "sex", 0.02)),
        ["adult-race"] = new("error", Rule.Gap("positive_rate", "race", 0.03)),
        ["adult-precision"] = new("false_negative_rate", Rule.Floor("precision", 0.9)),
        ["bank-alerts"] = new("false_negative_rate", Rule.Cap("false_positive_rate", 0.05)),
        ["bank-mixed"] = new("false_negative_rate", Rule.Cap("positive_rate", 0.1), Rule.Gap("recall", "age_band", 0.05)),
        ["claims-recall"] = new("false_positive_rate", Rule.Floor("recall", 0.8)),
        ["claims-alerts"] = new("false_negative_rate", Rule.Cap("false_positive_rate", 0.3, by: "gender")),
        ["compas-alerts"] = new("error", Rule.Gap("false_positive_rate", "caucasian", 0.08)),
        ["compas-odds"] = new("error", Rule.Gap("recall", "caucasian", 0.03), Rule.Gap("false_positive_rate", "caucasian", 0.03)),
        ["diabetes-recall"] = new("error", Rule.Floor("recall", 0.7), Rule.Gap("recall", "race", 0.03)),
        ["diabetes-budget"] = new("false_negative_rate", Rule.Cap("positive_rate", 0.2)),
        ["diabetes-discharge"] = new("positive_rate", Rule.Floor("negative_predictive_value", 0.78)),
        ["german-parity"] = new("error", Rule.Gap("positive_rate", "sex", 0.02)),
        ["hmda-race"] = new("false_negative_rate", Rule.Cap("false_positive_rate", 0.3), Rule.Ratio("positive_rate", "race", 0.7)),
        ["hotel-recall"] = new("false_positive_rate", Rule.Floor("recall", 0.95)),
        ["meps-married"] = new("error", Rule.Ratio("positive_rate", "married", 0.85)),
        ["wages-ethnicity"] = new("error", Rule.Gap("positive_rate", "ethnicity", 0.08)),
        ["wages-regions"] = new("error", Rule.Ratio("positive_rate", "region", 0.75)),
        ["wages-precision"] = new("false_negative_rate", Rule.Floor("precision", 0.75)),
        ["wages-recall"] = new("false_positive_rate", Rule.Floor("recall", 0.7, by: "region")),
    };

    public string[] Arguments => ["--minimize", Objective, .. Rules.SelectMany(rule => (string[])["--require", rule.Text])];

    public static string PathOf(string table, string part) => Checkout.PublicData($"tables/{table}-{part}.csv");

    /// <summary>Trains on a file of a table's rows, for the table's label and positive class.</summary>
    public static Task<JsonNode> TrainAsync(string rows, string table, string folder, string[] more) =>
        ResultOfAsync(rows, folder, ["--label", Labels[table].Label, "--positive", Labels[table].Positive, .. more]);

    /// <summary>Trains on a file, and gives the result whatever its status.</summary>
    public static async Task<JsonNode> ResultOfAsync(string rows, string folder, string[] arguments)
    {
        Outcome trained = await ToolProcess.RunAsync(["train", rows, "--out", folder, "--in-process", "--json", .. arguments]);
        return trained.Expect(trained.ExitCode == 3 ? 3 : 0).Json;
    }
}
