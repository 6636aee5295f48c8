using DistOpt.Data.Predictions;
using DistOpt.Data.Readers;

namespace DistOpt.Training.Requests;

/// <summary>What <c>distopt predict</c> is asked. Each part means what its flag means.</summary>
internal sealed record PredictRequest(
    string Model, IReadOnlyList<string> Data, string[]? Keep = null, bool Probabilities = false, int Reasons = 0, string[]? Set = null)
    : JobRequest
{
    public const string Name = "predict";

    public bool Contributions { get; init; }

    public double? Cutoff { get; init; }

    /// <summary>Whether to write Parquet rather than CSV.</summary>
    public bool Parquet { get; init; }

    public override string KindName() => Name;

    public override IEnumerable<string> Paths() => Data.Append(Model);

    public override PredictRequest MapPaths(Func<IReadOnlyList<string>, IReadOnlyList<string>> map) =>
        this with { Model = MapModel(Model, map), Data = map(Data) };

    public override void Validate()
    {
        RefuseGaps("data", Data, mayBeEmpty: false);
        RefuseGaps("keep", Keep ?? []);
        RefuseGaps("set", Set ?? []);
        ToReadOptions();
        if (Reasons is < 0 or > PredictionOptions.MostReasons)
        {
            throw new InputException($"The request's 'reasons' is a number from 0 to {PredictionOptions.MostReasons}, not {Reasons}.");
        }
    }

    public PredictionOptions ToOptions() => new()
    {
        Keep = Keep ?? [],
        Cutoff = Cutoff,
        Probabilities = Probabilities,
        Reasons = Reasons,
        Contributions = Contributions,
        Parquet = Parquet,
    };

    public ReadOptions ToReadOptions() => ReadOptionsOf(Set);
}
