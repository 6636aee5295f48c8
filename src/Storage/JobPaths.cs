using DistOpt.Data.Jobs;

namespace DistOpt.Storage;

internal static class JobPaths
{
    /// <summary>Every path that a job names.</summary>
    public static IEnumerable<string> Paths(this JobSpec job) =>
        job.Data.Train.Concat(job.Data.Test).Concat(job.Model.Module?.File is { } network ? [network] : []);

    public static JobSpec MapPaths(this JobSpec job, Func<IReadOnlyList<string>, IReadOnlyList<string>> map) =>
        job with
        {
            Data = job.Data with { Train = map(job.Data.Train), Test = map(job.Data.Test) },
            Model = job.Model.WithFile(file => map([file]) is [string only] ? only : throw new InputException("model.file must name one file.")),
        };
}
