using DistOpt.Core.Rows;
using DistOpt.Data.Datasets;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Tests;

public sealed class LibsvmTests : Workbench
{
    private const string Sparse = "# a comment\n+1 qid:3 7:3 2:1 # why\n-1\n-1\t2000000000:-1e-3  \r\n\n+1 0:8 7:0\n";

    [Fact]
    public void Sparse_rows_are_scaled_but_not_centred()
    {
        Dataset data = Load(Data(Sparse, "label"));
        float[][] expected = [[0, 1, 0.75f, 0], [0, 0, 0, 0], [0, 0, 0, -0.512f], [1, 0, 0, 0]];

        Assert.Equal(new FeatureLayout(4, 0, 0), data.Encoder.Layout);
        Assert.Equal(expected, Encode(EncoderTests.Reread(data.Encoder), Source(Sparse)));
        Assert.Equal(
            expected.Select(row => new StoredRow(0, 0, 1, row).Text).Order(), Rows(data.Train).Select(row => row.Text).Order());
    }

    [Fact]
    public void A_sparse_model_takes_rows_with_no_label_new_indices_or_numbered_columns()
    {
        FeatureEncoder encoder = Load(Data(Sparse, "label")).Encoder;

        Assert.Equal([0, 1, 0.5f, 0], Encode(encoder, Source("2:1 5:9 7:2\n")).Single());
        Assert.Equal([0, 1, 0.5f, 0], Encode(encoder, TableSource.FromRows("row", ["7", "2", "5"], [[2, 1.0, 9]])).Single());
        Refuses(() => Encode(encoder, Source("a,b\n1,2\n")), "LIBSVM");
    }

    [Fact]
    public void Indices_can_name_groups_slices_weights_and_categories()
    {
        DataSpec spec = Data("1 1:1 2:5 3:2 4:7 5:1\n0 3:1 6:1\n1 3:1 4:8 7:1\n0 1:1 3:4 8:1\n", "label");

        Dataset data = Load(spec with { Weight = "3", Categorical = ["4"] }, "gap(error[`2` > 1] by `1`) <= 0.1");

        Assert.Equal(["0", "1"], data.Strata.GroupNames.Single());
        Assert.Equal(["0", "7", "8"], data.Encoder.Texts.Single().Levels);
        Assert.Equal([2, 5, 6, 7, 8], data.Encoder.Sparse!.Indices);
        Assert.Equal([1, 4, 1, 2], data.Train.Counts.Weights);
        Assert.Equal([false, false, false, true], data.Strata.Strata.Select(cell => cell.Conditions[0]));
    }

    [Fact]
    public void A_file_that_is_mostly_full_gives_the_shards_of_its_csv() => Assert.Equal(
        Load("y,a,b\n1,5,0\n0,2,0.5\n1,0,3\n").Train.Checksums, Load(Data("1 1:5\n0 1:2 2:.5\n1 2:3\n", "label")).Train.Checksums);

    [Fact]
    public void A_million_features_keep_the_encoder_small()
    {
        Dataset data = Load(Data(Lines(10_000, row =>
            $"{row % 2} {string.Join(' ', Enumerable.Range(row * 100, 100).Select(index => $"{index + 1}:1"))}"), "label"));
        using MappedShard shard = data.Train.Open(0);

        Assert.Equal((1_000_000, 1), (data.Encoder.Layout.Features, data.Train.Shards));
        Assert.Equal(Enumerable.Range(0, 1_000_000), shard.Rows.Features.SparseIndices.ToArray().Order());
        Assert.InRange(Json(data.Encoder).Length, 1, 20_000);
    }

    [Theory]
    [InlineData("0 2:x", "'2:x'")]
    [InlineData("0 2:", "'2:'")]
    [InlineData("0 2:nan", "finite")]
    [InlineData("0 2:1e999", "finite")]
    [InlineData("0 -2:1", "'-2:1'")]
    [InlineData("0 2", "'2'")]
    [InlineData("0 99999999999:1", "index below")]
    [InlineData("0 3:1 2:1 3:1", "index 3 occurs twice")]
    [InlineData("0,1 2:1", "one label")]
    public void A_bad_line_is_named(string line, string mention) =>
        Refuses(() => Load(Data($"1 1:1\n{line}\n", "label")), "line 2", mention);
}
