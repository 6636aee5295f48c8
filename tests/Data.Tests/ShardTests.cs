using DistOpt.Data.Datasets;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Tests;

public sealed class ShardTests : Workbench
{
    private const string Fixture = "tests/Data.Tests/Fixtures/dataset-v1";

    [Fact]
    public void A_sorted_file_gives_alike_shards_that_are_shuffled_within_each_cell()
    {
        const int Count = 12_000;
        string file = "x,g,y\n" + Lines(Count, row => $"{row},{row / 1000 % 3},{(row < 9000 ? 0 : 1)}");
        Dataset data = Load(Plan(Data(file), "gap(error by g) <= 0.1") with { Shards = 7 });

        List<StoredRow> rows = Rows(data.Train);

        Assert.Equal(Encode(data.Encoder, Source(file)).Select(row => row[0]), rows.Select(row => row.Features[0]).Order());
        foreach (IGrouping<(int Shard, int Stratum), StoredRow> run in rows.GroupBy(row => (row.Shard, row.Stratum)))
        {
            float[] values = [.. run.Select(row => row.Features[0])];
            Assert.InRange(values.Length - (data.Train.Counts.Rows[run.Key.Stratum] / 7), 0, 1);
            Assert.InRange(values.Zip(values[1..]).Count(pair => pair.First < pair.Second) / (values.Length - 1.0), 0.4, 0.6);
            Assert.Equal(
                rows.Where(row => row.Stratum == run.Key.Stratum).Average(row => row.Features[0]),
                values[..(values.Length / 2)].Average(), 0.2);
        }
    }

    [Fact]
    public void The_seed_alone_changes_the_order()
    {
        IngestPlan plan = Plan(Data("x,g,y\n" + Lines(100, row => $"{row},b,{row % 2}")), "gap(error by g) <= 0.1");
        IngestPlan tested = plan with { Data = plan.Data with { Test = [Save("x,g,y\n1,a,0\n")] } };

        Assert.Equal(Rows(Load(plan).Train).Select(row => row.Text), Rows(Load(tested).Train).Select(row => row.Text));
        Assert.NotEqual(Load(plan).Train.Checksums, Load(plan with { Seed = 1 }).Train.Checksums);
    }

    [Fact]
    public void Rows_that_spill_to_disk_keep_their_bits_however_the_file_is_chunked()
    {
        static string Fill(int row) => $"{row % 13},{row % 7},{row % 5},{row % 3},{row % 19}";
        string file = "a,b,c,d,e,f,g,h,t,w,y\n" + Lines(400_000, row =>
            $"{row},{row % 977 / 8.0},{Fill(row)},{(row % 11 == 0 ? "" : row % 4)},t{row % 6},{1 + (row % 9)},{row % 2}");
        Dataset Run(string text) => Load(Plan(Data(text) with { Weight = "w" }) with { Shards = 2 });
        Dataset data = Run(file);

        List<StoredRow> rows = [.. Rows(data.Train).OrderBy(row => row.Features[0])];

        Assert.True(
            Encode(data.Encoder, Source(file)).Zip(rows).All(pair => pair.First.AsSpan().SequenceEqual(pair.Second.Features)));
        Assert.Equal(
            Enumerable.Range(0, 400_000).Select(row => (row % 2, 1f + (row % 9))), rows.Select(row => (row.Stratum, row.Weight)));
        Assert.Equal(
            data.Train.Checksums,
            Run(file.Replace(",", " ;", StringComparison.Ordinal).ReplaceLineEndings("\r\n")).Train.Checksums);
    }

    [Fact]
    public void Progress_counts_the_bytes_of_the_rows_that_it_reports()
    {
        string file = "x,y\n" + Lines(100_000, row => $"{100_000 + row},{row % 2}");
        List<Core.Results.ReadProgress> reports = [];

        Load(Plan(Data(file)) with { Progress = reports.Add });

        Assert.All(reports, report => Assert.Equal(4 + (9 * report.Rows), report.Bytes));
        Assert.Equal(100_000, reports[^1].Rows);
    }

    [Fact]
    public void There_may_be_more_shards_than_rows()
    {
        Dataset data = Load(Plan(Data("x,y\n1,0\n2,1\n3,0\n")) with { Shards = 8 });

        Assert.Equal(8, data.Train.Shards);
        Assert.Equal([0, 1, 2], Rows(data.Train).Select(row => row.Shard));
    }

    [Theory]
    [InlineData(32_561 * 12, 110, 1)]
    [InlineData(1_100_000, 50, 2)]
    [InlineData(100_000_000, 50, 16)]
    [InlineData(500_000_000, 100, 64)]
    [InlineData(100_000_000, 1_000_000, 4)]
    [InlineData(5_000_000, 1_000_000, 1)]
    public void The_default_number_of_shards_follows_the_size(long values, int features, int shards) =>
        Assert.Equal(shards, ShardPlan.DefaultShards(values, features));

    [Theory]
    [InlineData(1)]
    [InlineData(5)]
    [InlineData(64)]
    [InlineData(1025)]
    public void The_shuffle_is_a_permutation_that_favours_no_place(int count)
    {
        long[] all = [.. Enumerable.Range(0, count).Select(index => (long)index)];
        var keys = new Core.Sampling.CounterRng(1);
        int[] firsts = new int[count];
        for (int trial = 0; trial < 200 * count; trial++)
        {
            firsts[Permutation.Place(0, count, keys.Next())]++;
        }

        Assert.Equal(all, all.Select(index => Permutation.Place(index, count, 42)).Order());
        Assert.All(firsts, times => Assert.InRange(times, 140, 260));
    }

    [Fact]
    public void A_data_set_of_version_1_opens()
    {
        Dataset data = Dataset.Open(Checkout.PathOf(Fixture));

        Assert.Equal(["no", "yes"], data.Strata.Classes.Names);
        Assert.Equal(["f", "m"], data.Strata.GroupNames.Single());
        Assert.Equal((30, "age"), (data.Strata.Keys.Conditions.Single().Number, data.Strata.Keys.Conditions[0].Column));
        Assert.Equal([(0, 1), (0, 2), (1, 0.5f), (1, 1)], Rows(data.Train).Select(row => (row.Shard, row.Weight)).Order());
        Assert.Equal([1, 0, 1, 0], Rows(data.Test!).Single().Features);
    }

    [Fact]
    public void A_data_set_of_version_2_opens_with_its_bands_prices_and_entities()
    {
        string folder = Checkout.PathOf("tests/Data.Tests/Fixtures/dataset-v2");
        Dataset data = Dataset.Open(folder);
        using MappedShard first = data.Train.Open(0);

        Assert.Equal(
            Encode(data.Encoder, TableSource.FromFiles([Path.Combine(folder, "loans.csv")], ReadOptions.Detect))
                .Select(features => new StoredRow(0, 0, 0, features).Text).Order(),
            Rows(data.Train).Concat(Rows(data.Test!)).Select(row => row.Text).Order());
        Assert.Equal([5, 5, 3, 6.5, 0.5, 4, 6, 15.5], data.Train.Counts.Weights);
        Assert.Equal([26, 23, 18, 28, 0, 0, 0, 0], data.Train.Counts.Prices!);
        Assert.Equal(45.5f, Rows(data.Train).Sum(row => row.Weight));
        Assert.Equal((22, (8 * 16) + 1), (first.Rows.Prices.Length, first.Rows.SliceStarts!.Length));
        Assert.Equal(["under 50", "50 and over"], data.Strata.GroupNames.Single());
        Assert.Equal(50, data.Strata.Keys.Groups.Single().Edges.Single().Number);
        Assert.Equal(["clerk", "nurse"], data.Strata.Keys.Conditions.Single().Choices.Select(choice => choice.Text));
        Assert.Equal(("price", 4), (data.Strata.Keys.Costs!.FalsePositive.Column, data.Strata.Keys.Costs.FalseNegative.Amount));
        Assert.Equal((2, "small.csv"), (data.Notes.Count, data.Files.Single().Name));
    }

    [Fact]
    public void Any_damage_is_refused()
    {
        string folder =
            CopyOfFixture(), shard = Split.PathOf(folder, Split.TrainName, 0), manifest = Path.Combine(folder, Manifest.FileName);
        byte[] whole = File.ReadAllBytes(shard);
        Split train = Dataset.Open(folder).Train;
        void RefusesShard(byte[] bytes, string mention)
        {
            File.WriteAllBytes(shard, bytes);
            Refuses(() => train.Open(0), "train-00000.shard", mention);
        }

        // The first byte of each field of the header and of each section.
        foreach (int at in (int[])[0, 12, 16, 20, 24, 28, 32, 36, 40, 64, 128, 192, 256])
        {
            RefusesShard([.. whole[..at], (byte)(whole[at] ^ 1), .. whole[(at + 1)..]], "damaged");
        }

        RefusesShard(whole[..^1], "damaged");
        RefusesShard([], "damaged");
        RefusesShard(File.ReadAllBytes(Split.PathOf(folder, Split.TrainName, 1)), "damaged");
        RefusesShard([.. whole[..8], ShardHeader.CurrentVersion + 1, .. whole[9..]], "newer");
        string json = File.ReadAllText(manifest);
        File.WriteAllText(manifest, json.Replace("\"yes\"", "\"yep\"", StringComparison.Ordinal));
        Refuses(() => Dataset.Open(folder), "damaged");
        File.WriteAllText(manifest, json.Replace("\"version\":1", "\"version\":99", StringComparison.Ordinal));
        Refuses(() => Dataset.Open(folder), "newer");
    }

    [Fact]
    public void Rows_cannot_be_read_once_their_shard_is_closed()
    {
        MappedShard shard = Dataset.Open(Checkout.PathOf(Fixture)).Train.Open(0);
        shard.Dispose();

        Assert.Throws<ObjectDisposedException>(() => shard.Rows.Features.Dense.Span[0]);
    }

    private string CopyOfFixture()
    {
        string folder = Directory.CreateDirectory(Scratch["copy"]).FullName;
        foreach (string file in Directory.GetFiles(Checkout.PathOf(Fixture)))
        {
            File.WriteAllBytes(Path.Combine(folder, Path.GetFileName(file)), File.ReadAllBytes(file));
        }

        return folder;
    }
}
