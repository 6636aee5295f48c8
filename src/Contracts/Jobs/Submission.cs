namespace DistOpt.Contracts.Jobs;

/// <summary>A job to run.</summary>
/// <param name="Job">The job file's text, YAML or JSON. Every data path starts with <c>store:</c> or <c>s3://</c>.</param>
/// <param name="Name">What lists call it; null for the name of its training file.</param>
/// <param name="Key">Any text unique to this submission. Sending the same key again makes no second job.</param>
/// <param name="TraceParent">The W3C context of the trace that the job continues.</param>
[GenerateSerializer, Immutable, Alias("distopt.submission")]
internal sealed record Submission(string Job, string? Name, string Key, string? TraceParent = null)
{
    /// <summary>The HTTP header that carries <see cref="Key"/>.</summary>
    public const string KeyHeader = "Idempotency-Key";

    /// <inheritdoc cref="JobSummary.Priority"/>
    [Id(0)]
    public int Priority { get; init; }

    /// <summary>Set by the HTTP API from the caller's token. A client that reaches a gateway is trusted as an administrator.</summary>
    [Id(1)]
    public string? Owner { get; init; }

    /// <summary>Whether the owner is no administrator, and so may not name other jobs' files as data.</summary>
    [Id(2)]
    public bool IsRestricted { get; init; }

    public static string DefaultName(string path)
    {
        string name = path.TrimEnd('/').Split('/', ':')[^1];
        return name[..Math.Min(name.Length, ClusterLimits.NameLength)];
    }

    /// <exception cref="InputException">The name or the priority is out of range.</exception>
    public static void Validate(string? name, int priority)
    {
        if (name?.Length > ClusterLimits.NameLength)
        {
            throw new InputException($"A job's name has at most {ClusterLimits.NameLength} characters.");
        }

        if (priority is < -ClusterLimits.Priority or > ClusterLimits.Priority)
        {
            throw new InputException($"A job's priority is a whole number from -{ClusterLimits.Priority} to {ClusterLimits.Priority}.");
        }
    }
}
