namespace DistOpt.Grains.Jobs;

/// <summary>Lets the host refuse new jobs while the cluster is not fit to take them.</summary>
internal interface ISubmissionGuard
{
    /// <exception cref="Contracts.Jobs.RefusedException">The cluster takes no jobs now.</exception>
    Task CheckAsync();
}
