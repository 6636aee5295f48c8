using DistOpt.Core.Rows;
using DistOpt.Core.Sampling;
using DistOpt.Data.Datasets;
using static System.FormattableString;

namespace DistOpt.Data.Tests;

/// <summary>Which rows share a part or a fold slice, where some are copies or the job has a time column.</summary>
public sealed class FoldTests : Workbench
{
    private const string Header = "a,b,c,d,e,y\n";

    [Theory]
    [InlineData(2, 2)]
    [InlineData(10, 10)]
    [InlineData(1, 12)]
    public void Copies_share_a_part_and_a_slice_and_count_once_in_a_certificate(int negativeCopies, int positiveCopies)
    {
        string[] rows = Continuous(1500, seed: 1);
        int CopiesOf(string row) => row.EndsWith(",1\n", StringComparison.Ordinal) ? positiveCopies : negativeCopies;
        string file = Header + string.Concat(Enumerable.Range(0, 12).SelectMany(copy => rows.Where(row => copy < CopiesOf(row))));

        Dataset data = Load(Plan(Data(file) with { Holdout = 0.2 }) with { CertificationShare = 0.25, Shards = 3 });
        (string Row, string Place)[] places =
        [
            .. Slices(data.Train).Select(row => (row.Row.Text, $"slice {row.Slice}")),
            .. Rows(data.Test!).Select(row => (row.Text, "test")),
            .. Rows(data.Certification!).Select(row => (row.Text, "certificate")),
        ];
        long[] sizes = [.. Rows(data.Train).CountBy(row => row.Text).Select(copies => (long)copies.Value)];

        Assert.Equal(Clustering.Copies, data.Clusters);
        Assert.Equal(rows.Length, places.Distinct().Count());
        Assert.Equal(Rows(data.Certification!).DistinctBy(row => row.Text).Count(), data.Certification!.Counts.TotalRows);
        Assert.InRange(data.Certification.Counts.TotalRows, 250, 350);
        Assert.Equal((double)sizes.Sum(size => size * size) / sizes.Sum(), data.MeanClusterSize, 1e-12);
        Says(data.Warnings, "copies");
    }

    [Fact]
    public void Copies_of_a_class_of_one_row_in_a_thousand_are_found()
    {
        string[] positives = [.. Continuous(400, seed: 2).Where(row => row.EndsWith(",1\n", StringComparison.Ordinal)).Take(20)];
        IEnumerable<string> negatives = Continuous(22_000, seed: 3).Where(row => row.EndsWith(",0\n", StringComparison.Ordinal));

        Dataset data = Load(Header + string.Concat(negatives.Concat(Enumerable.Repeat(positives, 100).SelectMany(rows => rows))));

        Assert.Equal(Clustering.Copies, data.Clusters);
    }

    [Fact]
    public void Copies_are_found_with_only_two_columns_of_measurements()
    {
        var random = new CounterRng(9);
        string rows = Lines(600, row => $"{random.Normal():F4},{random.Normal():F4},{"abc"[random.Below(3)]},{random.Below(2)}");

        Assert.Equal(Clustering.Copies, Load("a,b,t,y\n" + string.Concat(Enumerable.Repeat(rows, 10))).Clusters);
    }

    [Fact]
    public void Rows_that_repeat_by_chance_are_not_copies()
    {
        var random = new CounterRng(4);
        string[] products = [.. Continuous(300, seed: 5).Select(row => row[..^3])];
        string fewValues = "x,y\n" + Lines(3000, row => $"{random.Below(2)},{random.Below(2)}");
        string ruleBased = "a,b,c,y\n" + Lines(3000, row => $"{row * 7 % 10},{random.Below(10)},{random.Below(10)},{row % 2}");
        string oneColumn = "hours,y\n" + Lines(400, row => $"{row % 40},{(row % 40 > 28 ? 1 : 0)}");
        string dependentColumns = Header + Lines(3000, row => $"{products[random.Below(300)]},{(random.Below(5) == 0 ? 1 : 0)}");

        Assert.All([fewValues, ruleBased, oneColumn, dependentColumns], file => Assert.Equal(Clustering.None, Load(file).Clusters));
    }

    [Theory]
    [InlineData("adult", "income", "sex")]
    [InlineData("bank", "y", "age_band")]
    [InlineData("compas", "two_year_recid", "caucasian")]
    [InlineData("diabetes", "readmitted", "race")]
    [InlineData("german", "risk", "sex")]
    [InlineData("hmda", "price", "race")]
    public void Published_tables_repeat_by_chance(string table, string label, string group)
    {
        var data = new DataSpec([Checkout.PublicData($"tables/{table}-train.csv")], label);

        Assert.Equal(Clustering.None, Load(data, $"gap(error by {group}) <= 0.1").Clusters);
        Assert.Equal(Clustering.None, Load(Plan(data with { Holdout = 0.5 }) with { Seed = 1 }).Clusters);
    }

    [Fact]
    public void An_audit_that_looks_for_copies_counts_every_row_and_certifies_on_one_of_each()
    {
        Dataset trained = Load(Header + string.Concat(Continuous(500, seed: 6)));
        string thrice = Header + string.Concat(Enumerable.Repeat(string.Concat(Continuous(400, seed: 7)), 3));
        IngestPlan audit = Plan(Data(thrice)) with { Encoder = trained.Encoder, Classes = trained.Strata.Classes };

        Dataset audited = Load(audit with { FindsCopies = true });

        Assert.Equal((1200, 400), (audited.Train.Counts.TotalRows, audited.Certification!.Counts.TotalRows));
        Assert.Null(Load(audit).Certification);
    }

    [Theory]
    [InlineData(20_000, true)]
    [InlineData(800, false)]
    public void Slices_are_consecutive_periods_of_about_equal_size_in_every_stratum(int times, bool isDate)
    {
        var random = new CounterRng(8);
        string Time(int tick) => isDate ? Invariant($"{DateTime.UnixEpoch.AddYears(50).AddMinutes(tick):s}") : Invariant($"{tick - 300}");
        string file = "when,x,y\n" + Lines(16_000, row => $"{Time(random.Below(times))},{random.Normal():F3},{random.Below(2)}");

        Dataset data = Load(Plan(Data(file) with { Time = "when" }) with { Shards = 2 });
        (double First, double Last, int Rows)[] periods = [.. Slices(data.Train).GroupBy(row => row.Slice).OrderBy(slice => slice.Key)
            .Select(slice => (slice.Min(row => row.Time), slice.Max(row => row.Time), slice.Count()))];

        Assert.Equal((16, isDate, "x"), (periods.Length, data.TimeIsDate, data.Encoder.ColumnNames.Single()));
        Assert.All(periods.Zip(periods[1..]), pair => Assert.True(pair.First.Last < pair.Second.First));
        Assert.All(periods, period => Assert.InRange(period.Rows, 950, 1050));
    }

    [Fact]
    public void Few_times_are_spread_from_the_first_slice_to_the_last()
    {
        DataSpec data = Data("year,x,y\n" + Lines(300, row => $"{2023 + (row % 3)},{row},{row % 2}")) with { Time = "year" };

        Assert.Equal([(2023, 0), (2024, 8), (2025, 15)], Slices(Load(data).Train).Select(row => (row.Time, row.Slice)).Distinct().Order());
        Assert.Equal(["year", "x"], Load(data with { Features = ["year", "x"] }).Encoder.ColumnNames);
    }

    [Theory]
    [InlineData("2024-01-02", "", "line 3, column 'when': the time is missing")]
    [InlineData("2024-01-02", "soon", "'soon' is neither a date nor a number")]
    [InlineData("2024-01-02", "7", "both dates and numbers")]
    [InlineData("7", "7", "the same time")]
    public void A_time_that_gives_no_order_is_refused(string first, string second, string message) =>
        Refuses(() => Load(Data($"when,x,y\n{first},1,0\n{second},2,1\n") with { Time = "when" }), message);

    // About one row in ten is positive.
    private static string[] Continuous(int count, ulong seed)
    {
        var random = new CounterRng(seed);
        return [.. Enumerable.Range(0, count).Select(_ =>
        {
            double[] x = [.. Enumerable.Range(0, 5).Select(_ => Math.Round(random.Normal(), 3))];
            return Invariant($"{x[0]},{x[1]},{x[2]},{x[3]},{x[4]},{(x[0] + random.Normal() > 1.8 ? 1 : 0)}\n");
        })];
    }

    private static List<(StoredRow Row, int Slice, double Time)> Slices(Split part)
    {
        (List<(StoredRow, int, double)> found, List<StoredRow> rows) = ([], Rows(part));
        for (int shard = 0; shard < part.Shards; shard++)
        {
            using MappedShard mapped = part.Open(shard);
            int[] starts = mapped.Rows.SliceStarts!;
            for (int run = 0; run + 1 < starts.Length; run++)
            {
                for (int row = starts[run]; row < starts[run + 1]; row++)
                {
                    found.Add((rows[found.Count], run % ShardRows.Slices, mapped.Rows.Times.IsEmpty ? 0 : mapped.Rows.Times.Span[row]));
                }
            }
        }

        return found;
    }
}
