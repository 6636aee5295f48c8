using DistOpt.Core.Rows;
using DistOpt.Data.Datasets;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Tests;

public sealed class PublishedFileTests : Workbench
{
    [Theory]
    [InlineData("adult.data", "adult.test", "last", 32_561, 16_281, "<=50K >50K", 6, 8)]
    [InlineData("bank-additional-full.csv", null, "y", 41_188, 0, "no yes", 10, 10)]
    [InlineData("german.data", null, "21", 1000, 0, "1 2", 7, 13)]
    [InlineData("a9a", "a9a.t", "label", 32_561, 16_281, "-1 +1", 0, 0)]
    [InlineData("pendigits", "pendigits.t", "label", 7494, 3498, "0 1 2 3 4 5 6 7 8 9", 16, 0)]
    [InlineData("segment.dat", null, "last", 2310, 0, "1 2 3 4 5 6 7", 18, 0)]
    [InlineData("compas-6172x12.csv", null, "two_yr_recidivism", 6172, 0, "0 1", 11, 0)]
    [InlineData(
        "zip.train.gz", "zip.test.gz", "first", 7291, 2007,
        "0.0000 1.0000 2.0000 3.0000 4.0000 5.0000 6.0000 7.0000 8.0000 9.0000", 256, 0)]
    public void Files_load_as_they_were_published(
        string train, string? test, string label, int trainRows, int testRows, string classes, int dense, int coded)
    {
        Dataset data = Load(new DataSpec([Published(train)], label) { Test = test is null ? [] : [Published(test)] });

        Assert.Equal((trainRows, testRows), (data.Train.Counts.TotalRows, data.Test?.Counts.TotalRows ?? 0));
        Assert.Equal(classes.Split(' '), data.Strata.Classes.Names);
        Assert.Equal((dense, coded), (data.Encoder.Layout.Dense, data.Encoder.Layout.Coded));

        // The published segment.dat does repeat 224 of its rows, in all 19 measurements.
        Assert.Equal(train == "segment.dat" ? ["copied-rows"] : [], data.Warnings.Select(warning => warning.Code));
    }

    [Fact]
    public void Adult_as_published_gives_the_clean_tables_shards()
    {
        string clean = Checkout.PublicData("tables/adult-train.csv");
        List<string> names = [.. File.ReadLines(clean).First().Split(',')];
        names.Insert(2, "fnlwgt");
        const string Parity = "gap(positive_rate by sex) <= 0.02";

        Dataset expected = Load(new DataSpec([clean], "income") { Test = [Checkout.PublicData("tables/adult-test.csv")] }, Parity);
        Dataset actual = Load(
            new DataSpec([Published("adult.data")], "income")
            {
                Test = [Published("adult.test")],
                Ignore = ["fnlwgt"],
                Read = ReadOptions.Detect.With("columns", names),
            },
            Parity);

        Assert.Equal(expected.Train.Checksums, actual.Train.Checksums);
        Assert.Equal(expected.Test!.Checksums, actual.Test!.Checksums);
        Assert.Single(actual.Train.Checksums);
        Assert.Equal(
            Rows(expected.Test).Select(row => row.Text).Order(),
            Encode(actual.Encoder, TableSource.FromFiles([Published("adult.test")], ReadOptions.Detect))
                .Select(features => new StoredRow(0, 0, 1, features).Text).Order());
    }

    [Fact]
    public void A_libsvm_index_names_a_group()
    {
        Dataset data = Load(new DataSpec([Published("a9a")], "label"), "gap(positive_rate by `72`) <= 0.02");

        Assert.Equal(new FeatureLayout(122, 0, 0), data.Encoder.Layout);
        Assert.Equal(
            10_771,
            data.Strata.Strata.Index().Where(cell => cell.Item.Groups[0] == 1).Sum(cell => data.Train.Counts.Rows[cell.Index]));
    }

    private static string Published(string name) => Checkout.PublicData($"published/{name}");
}
