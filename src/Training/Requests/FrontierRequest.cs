using System.Text.Json;
using DistOpt.Core.Models;
using DistOpt.Core.Requirements;
using DistOpt.Data.Jobs;

namespace DistOpt.Training.Requests;

/// <summary>What <c>distopt frontier</c> is asked.</summary>
/// <param name="Job">As in a job file.</param>
/// <param name="Requirement">Which to sweep, from 1.</param>
/// <param name="Bounds">Null or empty to have them chosen.</param>
internal sealed record FrontierRequest(JsonElement Job, int Requirement = 1, double[]? Bounds = null) : JobRequest
{
    public const string Name = "frontier";
    public const int MostBounds = 200;

    public static JsonElement JsonOf(JobSpec job) => JsonElement.Parse(JobFile.ToJson(job));

    /// <summary>In a request of the first format, a job that names no model means a linear one.</summary>
    public JobSpec ToSpec() => JobFile.Parse(Job.GetRawText(), "job", []) is var spec && FormatVersion == 1 && !spec.NamesModel
        ? spec with { Model = ModelSpec.Linear }
        : spec;

    public override string KindName() => Name;

    public override IEnumerable<string> Paths() => new TrainRequest(ToSpec()).Paths();

    public override FrontierRequest MapPaths(Func<IReadOnlyList<string>, IReadOnlyList<string>> map) =>
        this with { Job = JsonOf(new TrainRequest(ToSpec()).MapPaths(map).Job) };

    public override void Validate()
    {
        IReadOnlyList<Requirement> requirements = ToSpec().Requirements;
        if (Requirement < 1 || Requirement > requirements.Count || Bounds?.Length > MostBounds)
        {
            throw new InputException($"A frontier sweeps one of its job's requirements, counted from 1, over at most {MostBounds} bounds.");
        }

        Array.ForEach(Bounds ?? [], bound => requirements[Requirement - 1].WithBound(bound));
    }
}
