using DistOpt.Core.Trees;
using DistOpt.Data.Images;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Jobs;

/// <summary>The kind of value that a key takes.</summary>
internal enum Shape
{
    Text,
    Texts,
    Share,
    Shares,
    ShareOrSlice,
    Flag,
    Count,
    Counts,
    Duration,
    Section,
}

/// <summary>A key, with the range of its value if that is a count.</summary>
internal sealed record JobKey(string Name, Shape Shape, string Help, ulong Least = 1, ulong Most = ulong.MaxValue);

/// <summary>Every key of a job file. The reader, its suggestions and the JSON Schema all come from here.</summary>
internal static class JobKeys
{
    public const int MostLayers = 16;
    public const int MostRequirements = 10_000;
    public const int MostCutoffs = 20;

    public static IReadOnlyList<JobKey> Top { get; } =
    [
        new("data", Shape.Section, "The tables to learn from and test on, and the roles of their columns."),
        new("model", Shape.Section, "auto (the default), trees, linear or mlp; or a kind with settings: {kind: mlp, hidden: [64, 32]}."),
        new("minimize", Shape.Text,
            "The rate or loss to make small. The default is error. A loss such as rmse makes the job a regression."),
        new("maximize", Shape.Text, "The rate to make large, or auc; in place of minimize."),
        new("costs", Shape.Section, "The price of each kind of mistake, for cost: {false_positive: 1, false_negative: amount}."),
        new("require", Shape.Texts, "Rules that the model must meet, such as gap(positive_rate by sex) <= 0.02."),
        new("cutoffs", Shape.Shares, "Shares of rows decided positive, at each of which every gap and ratio must hold too."),
        new("holds_on", Shape.Text, "new (the default), or training where the table is the whole population: no margin is kept."),
        new("confidence", Shape.Share, "Certify the requirements for unseen rows at this level, such as 0.95."),
        new("method", Shape.Section, "auto (the default), a method's name, or {name: spider, beta: 10}."),
        new("seed", Shape.Count, "The same job and seed give the same model. The default is 0.", Least: 0),
        new("steps", Shape.Count, "The most steps to take. By default the method chooses.", Most: 1_000_000_000_000),
        new("shards", Shape.Count, "How many parts to split the rows into. By default the data's size decides.", Most: 4096),
        new("time_limit", Shape.Duration, "Stop with the best model so far after this long: seconds, or 90s, 10m, 2h."),
        new("stationarity", Shape.Count, "Measure the answer's stationarity and multipliers with this many passes.", Most: 1_000_000),
    ];

    public static IReadOnlyList<JobKey> Reading { get; } =
        [.. ReadOptions.Keys.Select(key => new JobKey(key.Key, key.IsList ? Shape.Texts : Shape.Text, key.Help))];

    public static IReadOnlyList<JobKey> Data { get; } =
    [
        new("train", Shape.Texts, "A path, folder, glob or list of them, relative to the job file."),
        new("test", Shape.Texts, "Rows to report on, never to learn from."),
        new("holdout", Shape.ShareOrSlice, "The rows to keep for testing: a share, or a slice such as year >= 2025; in place of test."),
        new("entity", Shape.Text, "A column such as a person's id. Rows that share a value stay on one side of every split."),
        new("time", Shape.Text, "A column of dates or numbers. Validation fits on earlier rows and counts later ones."),
        new("label", Shape.Text, "The column to predict."),
        new("positive", Shape.Text, "The label that counts as positive. Inferred for 0/1, -1/1, true/false and yes/no."),
        new("features", Shape.Texts, "The only columns to learn from. By default, all that have no other role."),
        new("ignore", Shape.Texts, "Columns not to learn from."),
        new("categorical", Shape.Texts, "Columns whose numbers are codes rather than amounts."),
        new("min_category_rows", Shape.Count, "Pool the values that fewer rows have. Default: 10, or 1% of the rows.", Most: int.MaxValue),
        new("weight", Shape.Text, "A column of row weights."),
        new("exposure", Shape.Text, "For a regression: a column, such as years insured, that the prediction is proportional to."),
        new("base_score", Shape.Text, "A column of another model's probabilities, or its amounts. Training learns a correction to it."),
        new("base_score_is_unseen", Shape.Flag, "true to skip the check that the base score has not seen these rows' labels."),
        new(MembershipsSection.Key, Shape.Section, "Groups known only by probability: {race: {white: p_white, black: p_black}}."),
        new("image", Shape.Text, "For a torch model: a column of paths to PNG or JPEG files, relative to the table's folder."),
        new("image_size", Shape.Counts, "Resize images to N, or [height, width]. Default: the first's size.", Most: ImageShape.LongestSide),
        new("image_channels", Shape.Count, "1 for grey or 3 for colour. Default: as the first image.", Most: 3),
        new(MonotoneSection.Key, Shape.Section, "Columns that may move the positive class's score only one way: {income: increasing}."),
        .. Reading,
    ];

    public static IReadOnlyList<JobKey> Model { get; } =
    [
        new("kind", Shape.Text,
            "linear, trees, mlp for a perceptron, torch for your own network, or auto for the better of the first two."),
        new("trees", Shape.Count, "Grow exactly this many trees for each class. By default boosting stops early.", Most: 10_000),
        new("leaves", Shape.Count, "The most leaves of a tree. The default is 31, at a depth of at most 6.", Least: 2,
            Most: Tree.MostLeaves),
        new("learning_rate", Shape.Text, "The share of each tree's Newton step that is taken (default 0.1), or a torch model's (0.001)."),
        new("hidden", Shape.Counts, "The sizes of a perceptron's hidden layers. The default is [64].", Most: 65_536),
        new("file", Shape.Text, "A torch model's TorchScript file, relative to the job file."),
        new("module", Shape.Text, "In place of file: the name under which a .NET program registered a TorchSharp module."),
        new("freeze", Shape.Texts, "A torch model's parameters or submodules that keep their values."),
        new("device", Shape.Text, "Where a torch model trains: cpu (the default), cuda, cuda:N or mps."),
        new("batch", Shape.Count, "The rows in a torch model's mini-batch. The default is 128.", Least: 2, Most: 1_000_000),
    ];

    public static IReadOnlyList<JobKey> Costs { get; } =
    [
        new(CostsSection.FalsePositive, Shape.Text, "The price of a positive decision on a negative row: a number or a column."),
        new(CostsSection.FalseNegative, Shape.Text, "The price of a negative decision on a positive row: a number or a column."),
    ];

    /// <summary>The key that names a section's kind, which is what the section's short form gives.</summary>
    public static string? ShortFormOf(string section) => section switch { "model" => "kind", "method" => "name", _ => null };

    /// <summary>The key that cannot stand beside this one.</summary>
    public static string? RivalOf(string key) => key switch
    {
        "minimize" => "maximize",
        "maximize" => "minimize",
        "test" => "holdout",
        "holdout" => "test",
        _ => null,
    };

    /// <summary>What other tools call our keys.</summary>
    public static string? Translate(string key) => key switch
    {
        "constraints" or "constraint" or "requirements" or "requirement" or "subject_to" => "require",
        "objective" or "loss" => "minimize",
        "target" or "y" => "label",
        "exclude" or "drop" => "ignore",
        "epochs" or "iterations" or "max_iter" => "steps",
        "random_state" => "seed",
        "timeout" => "time_limit",
        "layers" => "hidden",
        "group" or "groups" or "group_id" or "subject" or "cluster" => "entity",
        "date" or "timestamp" or "order_by" => "time",
        "offset" => "exposure",
        "init_score" or "base_margin" => "base_score",
        "thresholds" or "cut_offs" => "cutoffs",
        "min_frequency" => "min_category_rows",
        "cost" or "cost_matrix" => "costs",
        "fp" => CostsSection.FalsePositive,
        "fn" => CostsSection.FalseNegative,
        "type" => "kind",
        "n_estimators" or "num_iterations" or "num_trees" or "rounds" => "trees",
        "num_leaves" or "max_leaves" or "max_leaf_nodes" => "leaves",
        "eta" or "lr" => "learning_rate",
        "monotonic" or "monotone_constraints" or "monotonic_cst" => MonotoneSection.Key,
        _ => null,
    };
}
