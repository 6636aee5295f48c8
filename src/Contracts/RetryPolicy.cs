namespace DistOpt.Contracts;

/// <summary>
/// Repeats a call that fails in a way that may pass, until it has been failing for <paramref name="patience"/>; the last failure
/// is then thrown. Every try runs on the caller's scheduler, so grains may use it.
/// </summary>
/// <param name="delay">Between tries.</param>
/// <param name="patience">Counted from the first failure, since a call may rightly take longer than this to answer.</param>
/// <param name="isTransient">Whether a failure may pass.</param>
/// <param name="time">Null for the system's clock.</param>
internal sealed class RetryPolicy(TimeSpan delay, TimeSpan patience, Func<Exception, bool> isTransient, TimeProvider? time = null)
{
    private readonly TimeProvider _time = time ?? TimeProvider.System;

    /// <summary>Whether a grain call failed on its way, as when a silo dies or leaves, rather than in the code that it called.</summary>
    public static bool IsLostCall(Exception failure) => failure is OrleansException or TimeoutException or OperationCanceledException;

    /// <summary>Gives the result of the first try that succeeds. Once cancelled, it tries no more.</summary>
    public async ValueTask<T> RunAsync<TState, T>(Func<TState, ValueTask<T>> call, TState state, CancellationToken cancellation)
    {
        for (long? failingSince = null; ; await Task.Delay(delay, _time, cancellation))
        {
            try
            {
                return await call(state);
            }
            catch (Exception failure) when (isTransient(failure) && !cancellation.IsCancellationRequested)
            {
                if (_time.GetElapsedTime(failingSince ??= _time.GetTimestamp()) >= patience)
                {
                    throw;
                }
            }
        }
    }

    public Task<T> RunAsync<T>(Func<Task<T>> call, CancellationToken cancellation) =>
        RunAsync(static call => new ValueTask<T>(call()), call, cancellation).AsTask();
}
