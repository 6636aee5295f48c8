using DistOpt.Core.Oracles;

namespace DistOpt.Core.Methods;

/// <summary>The stepping loop of <see cref="Solver"/>, the experiments and the stationarity measure.</summary>
internal static class MethodLoop
{
    /// <summary>
    /// Steps until the method stops or the caller cancels. A step is never cut short, so after a cancellation the method
    /// can still be checkpointed or finished, and its <see cref="Method.Stop"/> is <see cref="StopReason.None"/>.
    /// </summary>
    public static async Task RunAsync(Method method, IOracle oracle, Action? afterStep, CancellationToken cancellation)
    {
        while (method.Stop == StopReason.None && !cancellation.IsCancellationRequested)
        {
            await method.StepAsync(oracle, CancellationToken.None);
            afterStep?.Invoke();
        }
    }
}
