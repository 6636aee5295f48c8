using DistOpt.Cluster.Tests.Harness;
using DistOpt.Data.ObjectStores;
using DistOpt.Storage;
using DistOpt.Storage.Shards;
using DistOpt.Training.Checkpoints;

namespace DistOpt.Cluster.Tests;

/// <summary>What a cluster relies on, in a folder and on a real S3 server alike.</summary>
public sealed class ObjectStoreTests(ObjectStoreTests.Server server) : IClassFixture<ObjectStoreTests.Server>, IDisposable
{
    private readonly Scratch _scratch = new();

    public static TheoryData<string> Kinds => ["folder", "bucket"];

    [Theory]
    [MemberData(nameof(Kinds))]
    public async Task Objects_of_any_size_come_back_whole_or_in_ranges(string kind)
    {
        IObjectStore store = await OpenAsync(kind);
        byte[] large = new byte[(24 << 20) + 5];
        new Random(1).NextBytes(large);
        store.Put("a b/ü+%20.bin", large);
        store.Put("empty", []);

        Assert.True(large.AsSpan().SequenceEqual(store.Read("a b/ü+%20.bin")));
        Assert.Equal(large[^3..], store.Read("a b/ü+%20.bin", large.Length - 3, 100));
        Assert.Empty(store.Read("empty")!);
        Assert.Null(store.Read("absent"));
        Assert.Equal([("a b/ü+%20.bin", large.Length), ("empty", 0L)], store.List("").Select(stored => (stored.Key, stored.Length)));
    }

    [Theory]
    [MemberData(nameof(Kinds))]
    public async Task Of_several_writers_at_once_one_wins_and_one_that_is_far_behind_loses(string kind)
    {
        var value = new VersionedObject(await OpenAsync(kind), "value");
        bool[] won = await Task.WhenAll(Enumerable.Range(0, 8).Select(writer => Task.Run(() => value.TryWrite(1, [(byte)writer]))));
        Assert.Equal([(byte)Assert.Single(won.Index(), writer => writer.Item).Index], value.Read(1)!);

        Assert.All([2, 3, 4], version => Assert.True(value.TryWrite(version, [])));
        Assert.False(value.TryWrite(2, []));
        Assert.Equal([4, 3], value.Versions());
    }

    [Fact]
    public async Task A_listing_of_over_a_thousand_objects_is_read_whole_and_deleted_whole()
    {
        IObjectStore store = await OpenAsync("bucket");
        string[] keys = [.. Enumerable.Range(0, 1010).Select(part => $"parts/{part:D4}.csv")];
        Parallel.ForEach(keys, new ParallelOptions { MaxDegreeOfParallelism = 4 }, key => store.Put(key, "x,y\n1,0\n"u8.ToArray()));
        store.Put("parts-of-another/0.csv", []);
        Assert.Equal(keys, store.List("parts").Select(stored => stored.Key));

        using (var inspect =
            new ToolProcess("dotnet", [ToolProcess.Assembly, "inspect", store.Locate("parts"), "--json"], server.S3.Variables))
        {
            Assert.Equal(keys.Length, (int?)(await inspect.WaitAsync()).Expect(0).Json["rows"]);
        }

        store.DeleteFolder("parts");
        Assert.Single(store.List(""));
    }

    [Fact]
    public async Task A_stale_coordinator_overwrites_no_checkpoint_in_a_bucket()
    {
        IObjectStore store = await OpenAsync("bucket");
        CheckpointFolder stale = new(store, "checkpoints", "job", epoch: 1), successor = new(store, "checkpoints", "job", epoch: 2);
        stale.Save([1]);
        successor.Save([.. successor.LoadNewest()!, 2]);
        Assert.Throws<FencedException>(() => stale.Save([7]));
        Assert.Equal([1, 2], new CheckpointFolder(store, "checkpoints", "job", epoch: 3).LoadNewest());
    }

    [Fact]
    public async Task A_local_run_reads_a_bucket_and_a_wrong_secret_is_a_clear_error_that_repeats_no_credential()
    {
        IObjectStore store = await OpenAsync("bucket");
        var job = new SampleJob(_scratch);
        store.Put("loans/loans.csv", File.ReadAllBytes(job.Data));
        store.Put("loans/_SUCCESS", []);
        string[] train =
            [ToolProcess.Assembly, "train", job.File, "--set", $"data.train={store.Locate("loans")}", "--out", _scratch["out"]];

        using var right = new ToolProcess("dotnet", train, server.S3.Variables);
        (await right.WaitAsync()).Expect(0);
        await job.AssertSameAsInProcessAsync(_scratch["out"]);

        using var wrong =
            new ToolProcess("dotnet", train, new Dictionary<string, string?>(server.S3.Variables) { ["AWS_SECRET_ACCESS_KEY"] = "no" });
        string error = (await wrong.WaitAsync()).Expect(2).Error;
        Assert.Contains("Check the AWS_* settings", error);
        Assert.DoesNotContain(
            "of-the-tests", error + right.Error + string.Concat(Directory.GetFiles(_scratch["out"]).Select(File.ReadAllText)));
    }

    [Fact]
    public void The_cache_keeps_to_its_bound_and_drops_the_least_recently_used_first()
    {
        using var cache = new ShardCache(_scratch["cache"], capacity: 300) { Patience = TimeSpan.Zero };
        List<string> fetched = [];
        using IDisposable held = Lease("job/a");
        Lease("job/b").Dispose();
        Lease("job/c").Dispose();
        using IDisposable again = Lease("job/c"), newer = Lease("job/d");

        Assert.Equal(["job/a", "job/b", "job/c", "job/d"], fetched);
        Assert.Equal(["a", "c", "d"], Directory.GetFiles(_scratch["cache/job"]).Select(Path.GetFileName).Order());
        Assert.Contains("--cache-gb", Assert.Throws<CacheFullException>(() => Lease("job/e")).Message);

        IDisposable Lease(string key) => cache.Lease(key, 100, file =>
        {
            fetched.Add(key);
            file.Write(new byte[100]);
        });
    }

    public void Dispose() => _scratch.Dispose();

    private async Task<IObjectStore> OpenAsync(string kind)
    {
        await (kind == "bucket" ? server.StartAsync() : Task.CompletedTask);
        return kind == "bucket" ? server.S3.At($"{Guid.NewGuid():N}") : new FolderStore(_scratch["store"]);
    }

    public sealed class Server : IDisposable
    {
        private Task? _started;

        internal S3Server S3 { get; } = new();

        public void Dispose() => S3.Dispose();

        internal Task StartAsync() => _started ??= S3.StartAsync();
    }
}
