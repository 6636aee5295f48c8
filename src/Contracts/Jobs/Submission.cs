namespace DistOpt.Contracts.Jobs;

/// <summary>A job to run.</summary>
/// <param name="Job">The job file's text, YAML or JSON. Every data path must start with <c>store:</c>.</param>
/// <param name="Name">What lists call it; null for the name of its training file.</param>
/// <param name="Key">Any text unique to this submission. Sending the same key again makes no second job.</param>
/// <param name="TraceParent">The W3C context of the trace that the job continues.</param>
[GenerateSerializer, Immutable, Alias("distopt.submission")]
internal sealed record Submission(string Job, string? Name, string Key, string? TraceParent = null)
{
    /// <summary>The HTTP header that carries <see cref="Key"/>.</summary>
    public const string KeyHeader = "Idempotency-Key";
}
