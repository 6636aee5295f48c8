using System.Globalization;
using System.Text.Json.Nodes;
using DistOpt.Data.Jobs;

namespace DistOpt;

/// <summary>The one way in which the positive class's score may move as a column rises.</summary>
public enum Monotone
{
    /// <summary>It never falls.</summary>
    Increasing,

    /// <summary>It never rises.</summary>
    Decreasing,
}

/// <summary>What to learn, and the rules that the model must meet. Each option means what its key means in a job file.</summary>
public sealed record TrainingOptions
{
    /// <summary>The column to predict.</summary>
    public required string Label { get; init; }

    /// <summary>The label that counts as positive. It is inferred for 0/1, -1/1, true/false and yes/no.</summary>
    public string? Positive { get; init; }

    /// <summary>The requirements, such as <c>gap(positive_rate by sex) &lt;= 0.02</c>.</summary>
    public IReadOnlyList<string> Require { get; init; } = [];

    /// <summary>The rate or loss to make small. The default is <c>error</c>. One such as <c>rmse</c> makes it a regression.</summary>
    public string? Minimize { get; init; }

    /// <summary>The rate to make large, or <c>auc</c>; in place of <see cref="Minimize"/>.</summary>
    public string? Maximize { get; init; }

    /// <summary>The only columns to learn from. By default, all that have no other role.</summary>
    public IReadOnlyList<string>? Features { get; init; }

    /// <summary>Columns not to learn from.</summary>
    public IReadOnlyList<string> Ignore { get; init; } = [];

    /// <summary>Columns whose numbers are codes rather than amounts.</summary>
    public IReadOnlyList<string> Categorical { get; init; } = [];

    /// <summary>A feature's values that fewer training rows have are pooled. By default 10, or 1% of the rows if that is fewer.</summary>
    public int? MinCategoryRows { get; init; }

    /// <summary>A column of row weights.</summary>
    public string? Weight { get; init; }

    /// <summary>For a regression: a column, such as years insured, that the prediction is proportional to.</summary>
    public string? Exposure { get; init; }

    /// <summary>A column of another model's probabilities, or its amounts. Training learns a correction to it.</summary>
    public string? BaseScore { get; init; }

    /// <summary>Groups known only by probability: for each, such as race, each of its values' column of probabilities.</summary>
    public IReadOnlyDictionary<string, IReadOnlyDictionary<string, string>>? Memberships { get; init; }

    /// <summary>Shares of rows decided positive, at each of which every gap and ratio must hold too.</summary>
    public IReadOnlyList<double> Cutoffs { get; init; } = [];

    /// <summary>Rows to report on, never to learn from.</summary>
    public TabularData? Test { get; init; }

    /// <summary>The share of the training rows to keep for testing; in place of <see cref="Test"/>.</summary>
    public double? Holdout { get; init; }

    /// <summary>
    /// The training rows to keep for testing, as a slice such as <c>applied &gt;= "2025-01-01"</c>; in place of <see cref="Holdout"/>.
    /// </summary>
    public string? HoldoutWhere { get; init; }

    /// <summary>A column such as a person's id. Rows that share a value stay on one side of every split. It is not a feature.</summary>
    public string? Entity { get; init; }

    /// <summary>Dates or numbers: validation fits on earlier rows and counts later ones (not a feature unless listed).</summary>
    public string? Time { get; init; }

    /// <summary>For <c>cost</c>: the price of a positive decision on a negative row, as a number such as "1.5" or a column.</summary>
    public string? FalsePositiveCost { get; init; }

    /// <summary>For <c>cost</c>: the price of a negative decision on a positive row, as a number or a column.</summary>
    public string? FalseNegativeCost { get; init; }

    /// <summary>
    /// The kind of model: <c>auto</c>, <c>trees</c>, <c>linear</c> or <c>mlp</c>. The default is <c>auto</c>, or <c>linear</c> with a
    /// paper's method. <see cref="Settings"/> takes its settings, such as <c>model.hidden</c>.
    /// </summary>
    public string? Model { get; init; }

    /// <summary>Columns that may move the positive class's score only one way.</summary>
    public IReadOnlyDictionary<string, Monotone>? Monotone { get; init; }

    /// <summary>
    /// The rows for which the requirements must hold: <c>new</c> (the default), or <c>training</c> if the table is the whole population.
    /// </summary>
    public string? HoldsOn { get; init; }

    /// <summary>The level at which to certify the requirements for unseen rows, such as 0.95.</summary>
    public double? Confidence { get; init; }

    /// <summary>The same rows, options and seed give the same model.</summary>
    public long Seed { get; init; }

    /// <summary>Stops the fit after this long, with the best model so far.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>
    /// Any other keys of a job file, as <c>--set</c> takes them: <c>method</c>, <c>method.beta</c>, <c>steps</c>.
    /// </summary>
    public IReadOnlyDictionary<string, string>? Settings { get; init; }

    /// <summary>A folder for the files that <c>distopt train</c> writes. By default none are written.</summary>
    public string? OutputFolder { get; init; }

    /// <summary>Whether to go on from the checkpoint that a cancelled or killed run left in <see cref="OutputFolder"/>.</summary>
    public bool Resume { get; init; }

    /// <summary>A section's own key comes before its parts, whatever order the dictionary keeps.</summary>
    internal static IEnumerable<JobOverride> Overrides(IReadOnlyDictionary<string, string>? settings) =>
        settings?.OrderBy(setting => setting.Key.Length)
            .Select(setting => new JobOverride(setting.Key, [setting.Value ?? ""], IsYaml: true)) ?? [];

    /// <summary>Goes by way of a job file's keys, so that both are checked by the same rules.</summary>
    internal JobSpec ToJob()
    {
        if (Holdout is not null && HoldoutWhere is not null)
        {
            throw new InputException($"Give either {nameof(Holdout)} or {nameof(HoldoutWhere)}, not both.");
        }

        (string Key, IReadOnlyList<string>? Values)[] keys =
        [
            ("data.train", ["train"]),
            ("data.test", Test is null ? null : ["test"]),
            ("data.holdout", One(Holdout) ?? One(HoldoutWhere)),
            ("data.entity", One(Entity)),
            ("data.time", One(Time)),
            ("costs.false_positive", One(FalsePositiveCost)),
            ("costs.false_negative", One(FalseNegativeCost)),
            ("data.label", One(Label)),
            ("data.positive", One(Positive)),
            ("data.features", Features),
            ("data.ignore", Ignore),
            ("data.categorical", Categorical),
            ("data.min_category_rows", One(MinCategoryRows)),
            ("data.weight", One(Weight)),
            ("data.exposure", One(Exposure)),
            ("data.base_score", One(BaseScore)),
            ("cutoffs", [.. Cutoffs.SelectMany(share => One(share)!)]),
            ("model.kind", One(Model)),
            ("minimize", One(Minimize)),
            ("maximize", One(Maximize)),
            ("require", Require),
            ("holds_on", One(HoldsOn)),
            ("confidence", One(Confidence)),
            ("seed", One(Seed)),
            ("time_limit", One(TimeLimit?.TotalSeconds)),
        ];
        IEnumerable<JobOverride> given = keys.Where(key => key.Values is not null)
            .Select(key => new JobOverride(key.Key, key.Values!));
        if (Memberships is not null)
        {
            JsonObject groups = ObjectOf(Memberships, columns => ObjectOf(columns, column => column));
            given = given.Append(new JobOverride("data.memberships", [groups.ToJsonString()], IsYaml: true));
        }

        JobSpec job = JobFile.Parse("", nameof(TrainingOptions), [.. given, .. Overrides(Settings)]);
        return Monotone is null
            ? job
            : job with
            {
                Monotone = Monotone.ToDictionary(column => column.Key, column => column.Value == DistOpt.Monotone.Increasing ? 1 : -1),
            };
    }

    private static JsonObject ObjectOf<T>(IReadOnlyDictionary<string, T> entries, Func<T, JsonNode?> nodeOf) =>
        new(entries.Select(entry => KeyValuePair.Create(entry.Key, nodeOf(entry.Value))));

    private static string[]? One(object? value) => value is null ? null : [Convert.ToString(value, CultureInfo.InvariantCulture)!];
}
