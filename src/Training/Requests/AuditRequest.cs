using DistOpt.Core.Requirements;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Training.Audits;

namespace DistOpt.Training.Requests;

/// <summary>What <c>distopt audit</c> is asked. Each part means what its flag means.</summary>
internal sealed record AuditRequest(IReadOnlyList<string> Data) : JobRequest
{
    public const string Name = "audit";

    public const string Usage =
        "Give a model and a table, as in 'distopt audit MODEL DATA'; or a table with --require and either --decision, "
        + "or --score and --threshold.";

    public string? Model { get; init; }

    public string[]? Require { get; init; }

    public string? Decision { get; init; }

    public string? Score { get; init; }

    public double? Threshold { get; init; }

    public string? Label { get; init; }

    public string? Positive { get; init; }

    public string? Weight { get; init; }

    public string? Entity { get; init; }

    public double? Confidence { get; init; }

    public string? Over { get; init; }

    public string[]? Set { get; init; }

    public override string KindName() => Name;

    public override IEnumerable<string> Paths() => Model is null ? Data : Data.Append(Model);

    public override AuditRequest MapPaths(Func<IReadOnlyList<string>, IReadOnlyList<string>> map) =>
        this with { Model = Model is null ? null : MapModel(Model, map), Data = map(Data) };

    public override void Validate()
    {
        RefuseGaps("data", Data, mayBeEmpty: false);
        RefuseGaps("require", Require ?? []);
        RefuseGaps("set", Set ?? []);
        bool hasRules = Requirements().Length > 0;
        string? objection = (Model, Decision, Score, Threshold) switch
        {
            _ when Confidence is <= 0 or >= 1 => "The confidence is a number above 0 and below 1, such as 0.95.",
            _ when Over is "" => "--over takes the name of a column of dates or numbers.",
            (not null, null, null, null) => Positive is null ? null : "A model has its own positive class. Leave out --positive.",
            (null, not null, null, null) or (null, null, not null, not null) when hasRules => null,
            _ => Usage,
        };
        if (objection is not null)
        {
            throw new InputException(objection);
        }
    }

    /// <summary>For a request that is valid.</summary>
    public AuditPlan ToPlan(Func<string, StoredModel> load)
    {
        Requirement[] given = Requirements();
        AuditPlan plan = Model is not null && load(Model) is var model
            ? AuditPlan.OfModel(model, Table(model), given.Length > 0 ? given : AuditPlan.RulesOf(model, Over), model.Objective)
            : Decision is not null ? AuditPlan.OfDecisions(Decision, Table(null), given)
            : AuditPlan.OfScores(Score!, Threshold!.Value, Table(null), given);
        return plan.At(Confidence);
    }

    private Requirement[] Requirements() => [.. (Require ?? []).SelectMany(RequirementParser.ParseEach)];

    private DataSpec Table(StoredModel? model)
    {
        ILookup<string, JobOverride> settings = (Set ?? []).Select(SettingOf).ToLookup(setting =>
            setting.Key.Trim().ToLowerInvariant() switch
            {
                "entity" or "data.entity" => "entity",
                "memberships" or "data.memberships" => "memberships",
                string key when key.Split('.')[0] == "costs" => "costs",
                _ => "reading",
            });
        return new DataSpec(Data, Label ?? model?.Label ?? DataSpec.NoLabel)
        {
            Positive = Positive,
            Time = Over,
            Weight = (Weight ?? model?.Weight) is [_, ..] column ? column : null,
            Entity = Entity ?? settings["entity"].LastOrDefault()?.Values[0],
            Costs = JobFile.ParseCosts([.. settings["costs"]], model?.Costs),
            Memberships = settings["memberships"].LastOrDefault() is { } given ? JobFile.ParseMemberships(given) : model?.Memberships ?? [],
            Read = JobFile.ParseReadOptions([.. settings["reading"]]),
        };
    }
}
