namespace DistOpt.Training.Runs;

/// <summary>
/// Runs work that may take long on a thread of its own, off both the grain's scheduler and the pool that answers probes.
/// </summary>
internal static class Blocking
{
    private const TaskCreationOptions Options = TaskCreationOptions.LongRunning | TaskCreationOptions.DenyChildAttach;

    public static Task<T> Run<T>(Func<T> work) =>
        Task.Factory.StartNew(work, CancellationToken.None, Options, TaskScheduler.Default);

    public static Task Run(Action work) => Task.Factory.StartNew(work, CancellationToken.None, Options, TaskScheduler.Default);
}
