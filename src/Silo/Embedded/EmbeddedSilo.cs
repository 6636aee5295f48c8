using System.Diagnostics;
using System.Runtime.ExceptionServices;
using DistOpt.Contracts.Coordination;
using DistOpt.Core.Results;
using DistOpt.Grains;
using DistOpt.Grains.Coordination;
using DistOpt.Grains.Shards;
using DistOpt.Silo.Hosting;
using DistOpt.Training.Runs;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace DistOpt.Silo.Embedded;

/// <summary>A silo for one job, inside the caller's process. It needs no server and no set-up, and any number may run at once.</summary>
internal sealed class EmbeddedSilo : IAsyncDisposable
{
    private const string JobId = "local";

    private static readonly TimeSpan ProgressInterval = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan UnmapPatience = TimeSpan.FromSeconds(30);

    private readonly Task<ServiceProvider> _started;
    private IJobFiles? _files;

    private EmbeddedSilo() => _started = Blocking.Run(StartAsync).Unwrap();

    /// <summary>Returns at once; the silo starts in the background.</summary>
    public static EmbeddedSilo Start() => new();

    /// <summary>
    /// Has a coordinator grain run the job, as on a cluster. If cancelled, it leaves a checkpoint and throws
    /// <see cref="OperationCanceledException"/>.
    /// </summary>
    public async Task<JobResult> TrainAsync(IJobFiles files, Action<JobResult> progress, CancellationToken cancellation)
    {
        _files = files;
        ServiceProvider services = await _started.WaitAsync(cancellation);
        string key = CoordinatorGrain.Key(services.GetRequiredService<ILocalSiloDetails>().SiloAddress, JobId, epoch: 0);
        ICoordinatorGrain coordinator = services.GetRequiredService<IGrainFactory>().GetGrain<ICoordinatorGrain>(key);
        try
        {
            await coordinator.StartAsync(traceParent: null);
            using CancellationTokenRegistration stop = cancellation.Register(() => coordinator.StopAsync().Ignore());
            AttemptStatus report;
            while ((report = await coordinator.WatchAsync(ProgressInterval)) is { Abandoned: false, Result.Status: JobStatus.Running })
            {
                progress(report.Result);
            }

            if (report.Failure is { } failure)
            {
                ExceptionDispatchInfo.Throw(failure);
            }

            if (report.Result.Status == JobStatus.Cancelled)
            {
                progress(report.Result);
                throw new OperationCanceledException(cancellation);
            }

            return report.Abandoned
                ? throw new InvalidOperationException("The job's coordinator was stopped or replaced.")
                : report.Result;
        }
        catch
        {
            // If it was the progress callback that threw, the job is still running.
            await coordinator.StopAsync();
            throw;
        }
        finally
        {
            await AwaitUnmappedAsync(services.GetRequiredService<ShardLedger>());
        }
    }

    /// <summary>
    /// Returns at once. The silo holds nothing that must be saved, so a process that is about to exit need not wait.
    /// </summary>
    public ValueTask DisposeAsync()
    {
        Task.Run(StopAsync).Ignore();
        return ValueTask.CompletedTask;
    }

    // The caller deletes the shard files next, which Windows refuses while they are mapped.
    private static async Task AwaitUnmappedAsync(ShardLedger ledger)
    {
        for (long start = Stopwatch.GetTimestamp(); ledger.Held.Length > 0 && Stopwatch.GetElapsedTime(start) < UnmapPatience;)
        {
            await Task.Delay(1);
        }
    }

    // The least of Orleans that runs grains: no host, storage, reminders or logs.
    private async Task<ServiceProvider> StartAsync()
    {
        var services = new ServiceCollection();
        services.AddOrleans(silo => silo.UseNoCluster()).AddCoordinators((_, _) => _files!);
        ServiceProvider provider = services.BuildServiceProvider();
        await provider.GetRequiredService<Orleans.Runtime.Silo>().StartAsync(CancellationToken.None);
        return provider;
    }

    private async Task StopAsync()
    {
        await using ServiceProvider provider = await _started;
        await provider.GetRequiredService<Orleans.Runtime.Silo>().StopAsync(CancellationToken.None);
    }
}
