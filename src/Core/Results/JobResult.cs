using System.Text.Json;
using System.Text.Json.Serialization;

namespace DistOpt.Core.Results;

internal enum JobStatus
{
    Queued,
    Running,
    Met,
    Missed,
    Uncertified,
    Cancelled,
    Failed,

    /// <summary>A cluster's job that has no verdict, such as a prediction, has finished.</summary>
    Done,

    /// <summary>The requirements hold on the training rows, but the evidence that they hold on new rows falls short.</summary>
    Unproven,
}

/// <summary>
/// The document in <c>result.json</c>, which also describes a job that is still running, and an audit.
/// Scripts read it: add fields, but rename none. A value is null where its rate is undefined.
/// </summary>
internal sealed record JobResult
{
    public const int CurrentVersion = 1;

    public int FormatVersion { get; set; } = CurrentVersion;

    public required JobStatus Status { get; init; }

    /// <summary>A finished job's or an audit's verdict in plain words.</summary>
    public AnswerResult? Answer { get; init; }

    /// <summary>The estimated probability that all the requirements hold together in the population that the rows came from.</summary>
    public double? Chance { get; init; }

    /// <summary>The rows that a trained model's status speaks of. Null in an audit, and in a result that predates the chance.</summary>
    public HoldsOn? HoldsOn { get; init; }

    /// <summary>The job's id on a cluster.</summary>
    public string? Id { get; init; }

    /// <summary>For a cluster's job other than training: "predict", "audit" or "frontier".</summary>
    public string? Kind { get; init; }

    /// <summary>The names of such a job's files, once it has finished.</summary>
    public IReadOnlyList<string>? Outputs { get; init; }

    /// <summary>While the data is being read; and for a prediction, all that was read.</summary>
    public ReadProgress? Read { get; init; }

    /// <summary>Why it failed.</summary>
    public string? Error { get; init; }

    /// <summary>Whether the failure was the input's fault.</summary>
    public bool? BadInput { get; init; }

    /// <summary>What a running job is doing, in words.</summary>
    public string? Phase { get; init; }

    public string? Method { get; init; }

    /// <summary>The kind of model that was trained, and what was chosen for it.</summary>
    public ModelResult? Model { get; init; }

    /// <summary>The steps of the constrained fit so far.</summary>
    public long Steps { get; init; }

    public long? StepLimit { get; init; }

    public StopReason? Stop { get; init; }

    public double DataPasses { get; init; }

    /// <summary>The most by which a bound is missed on the training rows.</summary>
    public double? Violation { get; init; }

    /// <summary>The distance to the proximal point, if it was asked for.</summary>
    public double? Stationarity { get; init; }

    /// <summary>With <see cref="Stationarity"/>: one per group of a bound, and per ordered pair of groups of a gap or ratio.</summary>
    public IReadOnlyList<double>? Multipliers { get; init; }

    public ObjectiveResult? Objective { get; init; }

    public IReadOnlyList<RequirementResult> Requirements { get; set; } = [];

    /// <summary>The usual rates of a trained model's decisions, whatever the job asked for.</summary>
    public IReadOnlyList<RateResult>? Rates { get; init; }

    public CalibrationResult? Calibration { get; init; }

    /// <summary>The level at which the requirements' certificates hold, all together.</summary>
    public double? Confidence { get; init; }

    /// <summary>After a miss: which requirements clash, and what was reached.</summary>
    public ClashResult? Clash { get; init; }

    /// <summary>Other models on the same rows, to compare with.</summary>
    public IReadOnlyList<BaselineResult> Baselines { get; set; } = [];

    /// <summary>The features that move the scores most, the strongest first.</summary>
    public IReadOnlyList<FeatureResult>? Features { get; init; }

    /// <summary>For each group that a requirement compares, how far the features stand in for it.</summary>
    public IReadOnlyList<ProxyResult>? Proxies { get; init; }

    public Seconds? Seconds { get; init; }

    public DataSummary? Data { get; init; }

    public IReadOnlyList<string> Warnings { get; set; } = [];

    /// <summary>A stable code for each of <see cref="Warnings"/>.</summary>
    public IReadOnlyList<string> WarningCodes { get; set; } = [];

    /// <summary>Both lists as one.</summary>
    [JsonIgnore]
    public IReadOnlyList<Warning> CodedWarnings
    {
        get => Warning.Zip(Warnings, WarningCodes);
        set => (Warnings, WarningCodes) = ([.. value.Select(warning => warning.Text)], [.. value.Select(warning => warning.Code)]);
    }

    public ulong? Seed { get; init; }

    /// <summary>DistOpt's version.</summary>
    public string? Version { get; init; }

    /// <summary>A hash of the job and its data.</summary>
    public string? Fingerprint { get; init; }

    /// <summary>The checksum in the <c>model.json</c> that this describes.</summary>
    public string? ModelChecksum { get; init; }

    /// <summary>A job file that repeats the run from a folder that holds the data.</summary>
    public JsonElement? Job { get; init; }

    /// <summary>The column whose decisions an audit counted, if it had no model.</summary>
    public string? DecisionColumn { get; init; }

    /// <summary>The audited model's own requirements that were not counted, since others were given.</summary>
    public IReadOnlyList<string>? Uncounted { get; init; }

    /// <summary>For an audit of a log in order.</summary>
    public OverResult? Over { get; init; }
}

internal sealed record ObjectiveResult(string Name, bool Maximize, double? Train, double? Test = null)
{
    /// <summary>The estimate for new rows, from training rows that the scoring model was not fitted to.</summary>
    public double? Validation { get; init; }
}

internal sealed record RateResult(string Name, double? Train, double? Validation, double? Test);

/// <param name="Text">As the user wrote it.</param>
/// <param name="Bound">The number on its right.</param>
/// <param name="Train">On the training rows; in an audit, on the rows audited.</param>
/// <param name="Test">On the test rows, if there are any.</param>
internal sealed record RequirementResult(string Text, double Bound, Measurement? Train, Measurement? Test = null)
{
    /// <summary>The estimate for new rows, from training rows that the scoring model was not fitted to.</summary>
    public Measurement? Validation { get; init; }

    /// <summary>On the rows set aside for the certificate. An audit certifies on the rows audited, and has none.</summary>
    public Measurement? Certification { get; init; }

    public CertificateResult? Certificate { get; init; }

    public PriceResult? Price { get; init; }

    /// <summary>The estimated probability that it holds in the population that the rows came from.</summary>
    public double? Chance { get; init; }

    /// <summary>What the rows do support, where the chance is low.</summary>
    public SupportResult? Supported { get; init; }

    /// <summary>True if the test rows miss the bound by more than chance explains.</summary>
    public bool? Contradicted { get; init; }

    /// <summary>For an audit of a log in order.</summary>
    public WatchResult? Watch { get; init; }

    /// <summary>The share of positive decisions that it is counted at; null for the model's own threshold.</summary>
    public double? Cutoff { get; init; }

    /// <summary>In a job with cut-offs: its value on the training rows as the share of positive decisions rises.</summary>
    public IReadOnlyList<CurvePoint>? Curve { get; init; }
}

internal sealed record CurvePoint(double Share, double Value);

/// <param name="Bound">The tightest bound that holds for this model with a chance of 0.9; null if a rate is undefined.</param>
/// <param name="Rows">About how many training rows, at today's mix of groups, the stated bound would take; null if none would do.</param>
internal sealed record SupportResult(double? Bound, long? Rows);

/// <param name="Certified">Whether the limit lies within the bound.</param>
/// <param name="Limit">The tightest bound that could be certified; null where a group has no rows.</param>
/// <param name="Shortfalls">The groups with too few rows.</param>
/// <param name="Reason">Why it is not certified and what it would take, in words.</param>
internal sealed record CertificateResult(
    bool Certified,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.Never)] double? Limit,
    IReadOnlyList<Shortfall> Shortfalls,
    string? Reason);

/// <param name="Group">Empty for a rate with no groups.</param>
/// <param name="Rows">The certification rows under its rate.</param>
/// <param name="Needed">About how many it would take.</param>
internal sealed record Shortfall(string Group, long Rows, long Needed);

/// <param name="Binds">Whether the requirement holds the objective back.</param>
/// <param name="Loosening">A small step by which the bound could be loosened.</param>
/// <param name="Gain">An estimate of the training objective that the step would gain.</param>
internal sealed record PriceResult(bool Binds, double Loosening, double Gain)
{
    /// <summary>True where the estimate overshot what all the requirements cost, and the gain is that cost instead.</summary>
    public bool? IsCeiling { get; init; }

    [JsonIgnore]
    public string Qualifier => IsCeiling == true ? "at most" : "an estimated";
}

/// <param name="Requirements">Requirements that were not met together. Empty if no search was made.</param>
/// <param name="Proved">Whether the rows' counts prove that no model can meet them. If not, one may exist.</param>
/// <param name="Nearest">All the requirements, with bounds that the model meets together.</param>
internal sealed record ClashResult(IReadOnlyList<string> Requirements, bool Proved, IReadOnlyList<string> Nearest);

/// <param name="Name">Such as "age" or "education = Masters".</param>
/// <param name="Influence">Its weight times its standard deviation; for trees, its mean absolute Shapley value.</param>
/// <param name="Toward">The class that a higher value favours, where the model is simple enough to say.</param>
internal sealed record FeatureResult(string Name, double Influence, string? Toward);

/// <summary>An exact 95% interval for one counted rate, on its own. Losses and weighted rates have none.</summary>
internal sealed record Interval(double Low, double High);

/// <summary>
/// A requirement's value on some rows. With an undefined rate it is not met, and the value is over the other groups.
/// </summary>
internal sealed record Measurement(
    [property: JsonIgnore(Condition = JsonIgnoreCondition.Never)] double? Value, bool Met, IReadOnlyList<GroupResult> Groups)
{
    /// <summary>The rows under a rate that has no groups.</summary>
    public long? Rows { get; init; }

    public Interval? Interval { get; init; }

    /// <summary>The group whose rate is the value, or the higher and the lower of the pair that gives it.</summary>
    public IReadOnlyList<string>? Deciding { get; init; }
}

/// <param name="Name">The group's values, joined by ", ".</param>
/// <param name="Rows">The rows under its rate: for recall, its positives.</param>
/// <param name="Value">Its rate or loss.</param>
internal sealed record GroupResult(
    string Name, long Rows, [property: JsonIgnore(Condition = JsonIgnoreCondition.Never)] double? Value)
{
    public Interval? Interval { get; init; }
}

/// <param name="Name">"unconstrained", "base", "constant", or "uncertified": fitted to the bounds as stated, with no margin.</param>
/// <param name="Description">What the model is, in words.</param>
/// <param name="Objective">Its objective.</param>
/// <param name="Requirements">How it fares on the job's requirements.</param>
internal sealed record BaselineResult(
    string Name, string Description, ObjectiveResult Objective, IReadOnlyList<RequirementResult> Requirements)
{
    /// <summary>The AUC of its scores, where the label has two classes.</summary>
    public RateResult? Auc { get; init; }

    /// <summary>For the base score, what the correction changes.</summary>
    public ChangeResult? Change { get; init; }
}

/// <param name="Rows">"test" or "validation".</param>
/// <param name="Loss">The rise in error, or in a regression's objective.</param>
/// <param name="Interval">A paired 95% interval for that.</param>
internal sealed record ChangeResult(string Rows, double Loss, Interval Interval)
{
    /// <summary>The share of the rows whose decision turns positive.</summary>
    public double? ToPositive { get; init; }

    public double? ToNegative { get; init; }

    /// <summary>In a regression, the mean distance between the predictions.</summary>
    public double? MeanChange { get; init; }
}

/// <param name="Read">From files to shards.</param>
/// <param name="Fit">The constrained fit alone.</param>
/// <param name="Total">All of it, the unconstrained fit included.</param>
internal sealed record Seconds(double Read, double Fit, double Total);

/// <summary>A file that was read.</summary>
/// <param name="Role">"train" or "test".</param>
/// <param name="Name">Its name, without the folder.</param>
/// <param name="Hash">Such as "xxh128:…", of its bytes.</param>
internal sealed record DataFile(string Role, string Name, string Hash);

internal sealed record DataSummary(
    string Label,
    IReadOnlyList<string> Classes,
    string? Positive,
    long TrainRows,
    long TestRows,
    int Features,
    int Shards,
    IReadOnlyList<DataFile> Files,
    IReadOnlyList<string> Notes)
{
    public long? CertificationRows { get; init; }

    /// <summary>The column of row weights.</summary>
    public string? Weight { get; init; }

    /// <summary>The column whose equal values mark one entity's rows.</summary>
    public string? Entity { get; init; }

    /// <summary>The column by whose order validation counts later rows than it fits.</summary>
    public string? Time { get; init; }

    /// <summary>The column of the scores that the model corrects.</summary>
    public string? BaseScore { get; init; }

    /// <summary>The groups that were known only by probability.</summary>
    public IReadOnlyList<string>? Memberships { get; init; }
}
