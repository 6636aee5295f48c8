using DistOpt.Contracts.Jobs;
using DistOpt.Storage;
using DistOpt.Training.Runs;

namespace DistOpt.Grains.Jobs;

/// <summary>Runs a grain's work on the store off its scheduler, and turns the store's failures into refusals.</summary>
internal static class StoreCalls
{
    public static Task<T> RunAsync<T>(this JobStore store, Func<T> work) => Blocking.Run(() =>
    {
        try
        {
            return work();
        }
        catch (Exception failure) when (JobStore.IsFailure(failure))
        {
            throw new RefusedException(Refusal.StoreUnavailable, store.Explain(failure));
        }
    });

    public static Task RunAsync(this JobStore store, Action work) => store.RunAsync(() =>
    {
        work();
        return true;
    });
}
