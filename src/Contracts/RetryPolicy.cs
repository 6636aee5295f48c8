using Polly;
using Polly.Retry;

namespace DistOpt.Contracts;

/// <summary>
/// Repeats a call that fails in a way that may pass, until it has been failing for <paramref name="patience"/>; the last failure
/// is then thrown. The first try goes straight to the call, so a training round that succeeds pays nothing for the policy.
/// Every try runs on the caller's scheduler, so grains may use it.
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
        try
        {
            return await call(state);
        }
        catch (Exception failure) when (isTransient(failure) && !cancellation.IsCancellationRequested)
        {
            return await RepeatAsync(call, state, failure, cancellation);
        }
    }

    public Task<T> RunAsync<T>(Func<Task<T>> call, CancellationToken cancellation) =>
        RunAsync(static call => new ValueTask<T>(call()), call, cancellation).AsTask();

    private async ValueTask<T> RepeatAsync<TState, T>(
        Func<TState, ValueTask<T>> call, TState state, Exception firstFailure, CancellationToken cancellation)
    {
        long failingSince = _time.GetTimestamp();
        var options = new RetryStrategyOptions
        {
            Delay = delay,
            MaxRetryAttempts = int.MaxValue,
            ShouldHandle = attempt => ValueTask.FromResult(
                attempt.Outcome.Exception is { } failure && isTransient(failure) && _time.GetElapsedTime(failingSince) < patience),
        };
        ResiliencePipeline pipeline = new ResiliencePipelineBuilder { TimeProvider = _time }.AddRetry(options).Build();
        ResilienceContext context = ResilienceContextPool.Shared.Get(continueOnCapturedContext: true, cancellation);
        int tries = 0;
        try
        {
            // The pipeline is handed the failure that has already happened as its own first try.
            return await pipeline.ExecuteAsync(_ => tries++ == 0 ? ValueTask.FromException<T>(firstFailure) : call(state), context);
        }
        finally
        {
            ResilienceContextPool.Shared.Return(context);
        }
    }
}
