using System.Collections.Concurrent;
using System.Text;
using System.Text.Json.Nodes;
using DistOpt.Core.Stratification;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.Jobs;
using static System.FormattableString;

namespace DistOpt.Data.Tests;

/// <summary>A reading by splits on several workers must give the data set of a reading in turn, with the same warnings.</summary>
public sealed class SplitIngestTests : IDisposable
{
    private const string Header = "id,amount,huge,day,code,note,region,age,weight,price,person,y\n";
    private const string Rules = "require: ['gap(recall by region) <= 0.1', 'positive_rate[age < 30] >= 0.1']";

    private readonly Scratch _scratch = new();

    [Theory]
    [InlineData("", 0)]
    [InlineData(", holdout: 0.2, weight: weight", 0.25)]
    [InlineData(", holdout: \"region = 'west'\"", 0)]
    [InlineData(", holdout: 0.2, entity: person", 0)]
    [InlineData(", holdout: 0.2, entity: person, weight: weight", 0.25)]
    [InlineData(", time: day, holdout: 0.1", 0.25)]
    [InlineData(", test: test.csv, weight: weight", 0)]
    public void One_untidy_CSV_file(string data, double certificationShare)
    {
        _scratch.Write("train.csv", Header + Rows(0, 24_000));
        _scratch.Write("test.csv", Header + Rows(24_000, 12_000));
        AssertSame($"data: {{train: train.csv, label: y{data}}}\n{Rules}\nshards: 5", splitBytes: 1, leastSplits: 4, certificationShare);
    }

    [Fact]
    public void Parts_of_which_some_are_empty_or_have_no_header_with_prices_by_row()
    {
        for (int part = 0; part < 9; part++)
        {
            _scratch.Write($"parts/{part}.csv", part is 0 or 5 ? "" : (part == 1 ? Header : "") + Rows(part * 300, 300));
        }

        AssertSame(
            "data: {train: parts, label: y, weight: weight}\nminimize: cost\ncosts: {false_positive: price, false_negative: 2}",
            splitBytes: 40_000, leastSplits: 4);
    }

    [Fact]
    public void Copies_that_lie_in_other_splits_beside_test_files()
    {
        _scratch.Write("train.csv", Header + Rows(0, 8000) + Rows(0, 8000) + Rows(0, 8000));
        _scratch.Write("test.csv", Header + Rows(8000, 500));
        AssertSame($"data: {{train: train.csv, test: test.csv, label: y}}\n{Rules}", splitBytes: 1, leastSplits: 4, 0.25);

        Assert.Equal(Clustering.Copies, Dataset.Open(_scratch["there"]).Clusters);
    }

    [Fact]
    public async Task Parquet_row_groups()
    {
        await Conda.PythonAsync(
            """
            import sys, numpy as np, pyarrow as pa, pyarrow.parquet as pq
            random = np.random.default_rng(0)
            columns = {"x": random.normal(1e9, 1, 9000), "y": random.integers(0, 2, 9000), "g": random.choice(["a", "b", None], 9000)}
            pq.write_table(pa.table(columns), sys.argv[1], row_group_size=700)
            """,
            _scratch["train.parquet"]);
        AssertSame("data: {train: train.parquet, label: y, holdout: 0.1}\nshards: 3", splitBytes: 20_000, leastSplits: 4);
    }

    [Fact]
    public void A_sparse_file()
    {
        var random = new Random(0);
        _scratch.Write("train.svm", string.Concat(Enumerable.Range(0, 40_000).Select(row =>
            Invariant(
                $"{random.Next(2)} {1 + random.Next(50)}:{random.NextDouble() * row} {60 + random.Next(900)}:{random.NextDouble()}\n"))));
        AssertSame("data: {train: train.svm, label: label}\nshards: 4", splitBytes: 1, leastSplits: 3);
    }

    [Fact]
    public void A_column_of_ids_that_passes_the_limit_on_categories_only_in_all_splits_together()
    {
        _scratch.Write(
            "train.csv", "id,x,y\n" + string.Concat(Enumerable.Range(0, 110_000).Select(row => $"person-{row},{row % 7},{row % 2}\n")));
        AssertSame("data: {train: train.csv, label: y}", splitBytes: 1, leastSplits: 3);
    }

    [Fact]
    public void A_bad_row_in_a_late_split_is_reported_at_its_line_in_the_file()
    {
        _scratch.Write("train.csv", Header + Rows(0, 20_000) + "1,2,3\n" + Rows(0, 10));
        IngestPlan plan = PlanOf("data: {train: train.csv, label: y}", splitBytes: 1);
        using var workers = new Workers(plan, _scratch);

        Assert.Equal(
            Assert.Throws<InputException>(() => Ingest.Run(plan, _scratch["here"], default)).Message,
            Assert.Throws<InputException>(() => Ingest.Run(plan with { Cluster = workers }, _scratch["there"], default)).Message);
    }

    [Fact]
    public void Summing_by_splits_changes_a_columns_mean_and_deviation_only_by_rounding()
    {
        _scratch.Write("train.csv", Header + Rows(0, 24_000));
        IngestPlan plan = PlanOf("data: {train: train.csv, label: y}", splitBytes: 1);
        Dataset split = Ingest.Run(plan, _scratch["split"], default);
        Dataset whole = Ingest.Run(plan with { SplitBytes = InputSplit.UsualBytes }, _scratch["whole"], default);

        Assert.Equal(whole.Warnings, split.Warnings);
        Assert.All(whole.Encoder.Numbers.Zip(split.Encoder.Numbers).Where(pair => pair.First.Rescaling is null), pair =>
        {
            Assert.Equal(pair.First.Center, pair.Second.Center, (1e-9 * pair.First.Scale) + (1e-15 * Math.Abs(pair.First.Center)));
            Assert.Equal(pair.First.Scale, pair.Second.Scale, 1e-9 * pair.First.Scale);
        });
    }

    public void Dispose() => _scratch.Dispose();

    // Line breaks within quotes, values that grow by hundreds of binary orders, and a column that turns out late to be text.
    private static string Rows(int first, int count)
    {
        var random = new Random(first);
        var text = new StringBuilder();
        for (int row = first; row < first + count; row++)
        {
            string amount = random.Next(20) == 0 ? "NA" : Invariant($"{1e9 + random.NextDouble()}");
            string code = row > 15_000 && random.Next(3) == 0 ? $"c{row / 4000}" : $"{random.Next(3)}";
            string region = ((string[])["north", "North", "south", "west", row > 9000 ? "east" : ""])[random.Next(5)];
            string label = random.Next(200) == 0 ? "" : $"{random.Next(2)}";
            text.Append(Invariant(
                $"{row},{amount},{random.NextDouble() * Math.Pow(10, row / 200)},{new DateOnly(2020, 1, 1).AddDays(random.Next(900)):o},"));
            text.Append(Invariant($"{code},\"line\n1,2,{random.Next(4)}\n\",{region},{18 + random.Next(50)},{random.Next(30) / 7.0},"));
            text.Append(Invariant($"{random.NextDouble():F5},{(random.Next(50) == 0 ? "" : $"p{random.Next(3000)}")},{label}\n"));
        }

        return text.ToString();
    }

    private IngestPlan PlanOf(string job, long splitBytes)
    {
        JobSpec spec = JobFile.Load(_scratch.Write("job.yaml", job), []);
        DataSpec data = spec.Data with { Train = Readers.TableSource.Expand(spec.Data.Train) };
        return new IngestPlan(
            data, StratificationKeys.Of(spec.Objective, spec.Requirements), Seed: 3)
        { Shards = spec.Shards, SplitBytes = splitBytes };
    }

    private void AssertSame(string job, long splitBytes, int leastSplits, double certificationShare = 0)
    {
        IngestPlan plan = PlanOf(job, splitBytes) with { CertificationShare = certificationShare };
        using var workers = new Workers(plan, _scratch);
        Dataset here = Ingest.Run(plan, _scratch["here"], default);
        Dataset there = Ingest.Run(plan with { Cluster = workers }, _scratch["there"], default);

        Assert.InRange(workers.Pieces, leastSplits, int.MaxValue);
        Assert.Equal(here.Warnings.Select(warning => warning.Text).Order(), there.Warnings.Select(warning => warning.Text).Order());
        Assert.Equal(here.Notes.Order(), there.Notes.Order());
        Assert.Equal(Description("here"), Description("there"));
        Assert.All(Directory.GetFiles(_scratch["here"], "*.shard"), shard =>
            Assert.True(
                File.ReadAllBytes(shard).AsSpan().SequenceEqual(File.ReadAllBytes(_scratch[$"published/{Path.GetFileName(shard)}"]))));

        string Description(string folder)
        {
            JsonObject contents = JsonNode.Parse(File.ReadAllText(_scratch[$"{folder}/dataset.json"]))!["contents"]!.AsObject();
            Array.ForEach(["notes", "warnings", "warningCodes"], name => contents.Remove(name));
            return contents.ToJsonString();
        }
    }

    /// <summary>Three workers that take tasks in turn, so most splits are encoded by one that must scan them again.</summary>
    private sealed class Workers(IngestPlan plan, Scratch scratch) : ISplitExecutor, ISplitExchange
    {
        private readonly ConcurrentDictionary<string, byte[]> _objects = new();
        private readonly SplitWorker?[] _workers = new SplitWorker[3];
        private int _turn;

        public int Parallelism => 1;

        public ISplitExchange Exchange => this;

        public string ScratchFolder => scratch.Root;

        public int Pieces => _objects.Keys.Count(name => name.EndsWith(".piece", StringComparison.Ordinal));

        public IEnumerable<WireReader> Run(IReadOnlyList<SplitTask> tasks) => tasks.Select(task =>
        {
            SplitWorker worker = _workers[_turn++ % _workers.Length] ??= new SplitWorker(plan, this);
            SplitTask received = SplitTask.Read(new WireReader(WireWriter.Pack(task.WriteTo)));
            return new WireReader(WireWriter.Pack(reply => worker.Run(received, reply, default)));
        });

        public void Put(string name, Action<Stream> write)
        {
            using var contents = new MemoryStream();
            write(contents);
            _objects[name] = contents.ToArray();
        }

        public byte[] Read(string name, long offset, int length) => [.. _objects[name].Skip((int)offset).Take(length)];

        public T Publish<T>(Func<string, T> write) => write(Directory.CreateDirectory(scratch["published"]).FullName);

        public void Fetch(string name, string path) => File.Copy(scratch[$"published/{name}"], path);

        public void Dispose() => Array.ForEach(_workers, worker => worker?.Dispose());
    }
}
