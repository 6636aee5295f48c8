using DistOpt.Cluster.Tests.Harness;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.Jobs;
using DistOpt.Grains.Shards;
using DistOpt.Storage;
using DistOpt.Training.Runs;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace DistOpt.Cluster.Tests;

public sealed class KeptSplitTests
{
    private const string Id = "0123456789ab";

    [Theory]
    [InlineData(false, 1)]
    [InlineData(true, 2)]
    public async Task A_new_coordinator_keeps_the_scans_of_a_lost_one_unless_a_file_has_changed(bool changes, int scans)
    {
        using var counter = new ScanCounter();
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(
            2, configure: services => services.AddLogging(log => log.AddProvider(counter).AddFilter("DistOpt", LogLevel.Debug)));

        // So many files are shared out, however small.
        for (int part = 0; part < 33; part++)
        {
            cluster.Scratch.Write($"store/parts/{part}.csv", SampleJob.Table(part, rows: 20));
        }

        cluster.Store.Add(Id, "{data: {train: 'store:parts', label: repaid}, model: linear, shards: 2}");
        await Assert.ThrowsAsync<TimeoutException>(() => PrepareAsync(epoch: 1, executor => new Lost(executor)));
        if (changes)
        {
            cluster.Scratch.Write("store/parts/7.csv", SampleJob.Table(seed: 99, rows: 25));
        }

        PreparedJob job = await PrepareAsync(epoch: 2, executor => executor);

        Assert.Equal(scans, counter.Scans);
        JobSpec here = job.Spec with { Data = job.Spec.Data with { Train = [cluster.Scratch["store/parts"]] } };
        Assert.Equal(PreparedJob.Prepare(here, cluster.Scratch["here"], default).Data.Train.Checksums, job.Data.Train.Checksums);

        Task<PreparedJob> PrepareAsync(long epoch, Func<ISplitExecutor, ISplitExecutor> wrap) => Blocking.Run(() =>
        {
            GrainExecutors executors = cluster.FirstSilo.GetRequiredService<GrainExecutors>();
            using var files = new StoredJobFiles(cluster.Store, Id, epoch);
            return files.Prepare(new ReadRoute(_ => { }, exchange => wrap(executors.Readers(Id, epoch, exchange, default))), default);
        });
    }

    /// <summary>A coordinator whose silo dies once the scans are in, and which so releases nothing.</summary>
    private sealed class Lost(ISplitExecutor executor) : ISplitExecutor
    {
        public int Parallelism => executor.Parallelism;

        public ISplitExchange Exchange => executor.Exchange;

        public IEnumerable<WireReader> Run(IReadOnlyList<SplitTask> tasks) =>
            tasks is [EncodeTask, ..] ? throw new TimeoutException() : executor.Run(tasks);

        public void Dispose()
        {
        }
    }

    private sealed class ScanCounter : ILoggerProvider, ILogger
    {
        private int _scans;

        public int Scans => _scans;

        public ILogger CreateLogger(string categoryName) => this;

        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(
            LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter) =>
            Interlocked.Add(ref _scans, formatter(state, exception).Contains("scanned here") ? 1 : 0);

        public void Dispose()
        {
        }
    }
}
