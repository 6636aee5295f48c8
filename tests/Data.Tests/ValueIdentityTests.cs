using System.Text.Json;
using DistOpt.Core;
using DistOpt.Data.Datasets;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Tests;

/// <summary>Values keep their identity, and whatever is merged, taken as missing, guessed or dropped is told.</summary>
public sealed class ValueIdentityTests : Workbench
{
    [Theory]
    [InlineData("0117 117 117.1 117.10 V30", "117.0", "117")]
    [InlineData("0117 117 117.1 117.10 V30", "117.10", "117.10")]
    [InlineData("0117 117 117.1 117.10 V30", "00117", null)]
    [InlineData("117 117.0 V30", "117.0", "117.0")]
    [InlineData("00501 02134 10001", "501", "00501")]
    [InlineData("00501 02134 10001", "2134.0", "02134")]
    public void A_later_spelling_finds_a_code_only_if_it_can_mean_it(string codes, string later, string? found)
    {
        string[] levels = codes.Split(' ');

        TextColumn column = Assert.Single(Load("code,y\n" + Lines(60, row => $"{levels[row % levels.Length]},{row % 2}")).Encoder.Texts);

        Assert.Equal(levels.Order(), column.Levels.Order());
        Assert.Equal(found, column.Levels.ElementAtOrDefault(column.FeatureOf(later) - column.FirstFeature));
    }

    [Fact]
    public void Merged_spellings_are_told_and_the_setting_that_is_named_keeps_them_apart()
    {
        DataSpec data = Data("kind,y\na,0\nA,1\na,1\nb,0\n");

        Says(Load(data).Notes, "'a' and 'A'", "data.exact");
        Assert.Equal(["A", "a", "b"], Load(data with { Read = Options("exact=kind") }).Encoder.Texts[0].Levels);
    }

    [Fact]
    public void A_column_has_its_own_words_for_missing_and_the_model_keeps_them()
    {
        ReadOptions options = ReadOptions.Detect.WithMissing("income", ["-9"]).WithMissing("region", []);
        Dataset data = Load(Data("income,change,region,y\n10,-9,NA,0\n-9,3,EU,1\n30,3,NA,1\n") with { Read = options });
        using var stored = JsonDocument.Parse(Json(data.Encoder));

        float[] row = Encode(FeatureEncoder.Read(stored.RootElement), Source("income,change,region\n-9.0,-1,NA\n"))[0];

        Assert.Equal([20, -1], data.Encoder.Numbers.Select(column => column.Center));
        Assert.Equal(
            ["income is missing", "region = NA"], row.Index().Where(f => f.Item != 0).Select(f => data.Encoder.FeatureName(f.Index)));
    }

    [Fact]
    public void Text_and_typed_values_store_one_reading_which_settles_only_what_the_values_show()
    {
        FeatureEncoder encoder = Load("share,count,y\n0.5,3.0,0\n2.25,800,1\n").Encoder;
        Dataset typed = Load("{\"share\":0.5,\"count\":3,\"y\":0}\n{\"share\":2.25,\"count\":800,\"y\":1}\n");

        Assert.Equal(Json(typed.Encoder), Json(encoder));
        Assert.Equal(Encode(encoder, Source("share,count\n1.25,7\n")), Encode(encoder, Source("share;count\n1.250;7\n")));
        Refuses(() => Encode(encoder, Source("share;count\n1;1.250\n")), "'count'", "data.decimal");
    }

    [Fact]
    public void The_earliest_year_settles_the_century()
    {
        Dataset data = Load(Data("born,y\n01/25/45,0\n01/25/45,1\n") with { Read = Options("earliest_year=1920") });

        Assert.Equal((new DateTime(1945, 1, 25) - DateTime.UnixEpoch).TotalDays, data.Encoder.Numbers[0].Center);
        Assert.Empty(data.Warnings);
    }

    [Fact]
    public void A_stray_byte_leaves_the_other_letters_alone()
    {
        byte[] file = [.. "city,y\nZürich,0\nŁódź,1\nZürich,1\nCaf"u8, 0xE9, .. ",0\n"u8];

        Dataset data = Load(new DataSpec([Save(file)], "y"));

        Assert.Equal(["Café", "Zürich", "Łódź"], data.Encoder.Texts[0].Levels);
        Says(data.Warnings, "not UTF-8", "data.encoding");
    }

    [Fact]
    public void A_column_past_the_limit_on_values_is_not_called_an_id()
    {
        string file = "shop,x,y\n" + Lines(2 * (Limits.Categories + 1), row => $"s{row % (Limits.Categories + 1)},{row % 7},{row % 2}");

        Warning warning = Assert.Single(Load(file).Warnings);

        Says([warning], "'shop' has more than 100000 different values");
        Assert.DoesNotContain("value of its own", warning.Text, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_data_frames_index_is_a_feature_in_no_format()
    {
        await Conda.PythonAsync(
            """
            import os, sys, pandas as pd
            os.chdir(sys.argv[1])
            frame = pd.DataFrame({"x": [1.5, 3, 2, 7], "y": [0, 1, 1, 0]}, index=[9, 2, 5, 4])
            frame.to_csv("frame.csv")
            pd.read_csv("frame.csv").to_csv("frame-again.csv")
            pd.read_csv("frame.csv").to_json("frame.json", orient="records")
            frame.to_parquet("frame.parquet")
            frame.rename_axis("key").to_parquet("frame-named.parquet")
            frame.to_feather("frame.feather")
            """,
            Scratch.Root);
        Scratch.Write("frame-r.txt", "\"x\" \"y\"\n\"9\" 1.5 0\n\"2\" 3 1\n\"5\" 2 1\n\"4\" 7 0\n");

        string[] files = Directory.GetFiles(Scratch.Root, "frame*");

        Assert.Equal(7, files.Length);
        Assert.All(files, file => Assert.Equal(["x"], Load(new DataSpec([file], "y")).Encoder.ColumnNames));
    }

    [Theory]
    [InlineData("_delta_log/00000000000000000000.json", "Delta Lake")]
    [InlineData(".hoodie/hoodie.properties", "Hudi")]
    [InlineData("metadata/v1.metadata.json", "Iceberg")]
    [InlineData("snapshot/snapshot-1", "Paimon")]
    public void The_folder_of_a_table_format_is_refused_by_name_and_so_is_one_inside_it(string marker, string format)
    {
        Scratch.Write($"table/{marker}", "{}");
        Scratch.Write("table/data/a.csv", "x,y\n1,0\n2,1\n");

        Refuses(() => Load(new DataSpec([Scratch["table"]], "y")), format);
        Refuses(() => Load(new DataSpec([Scratch["table/data"]], "y")), format);
    }

    [Fact]
    public void Partition_folders_are_unescaped_and_may_be_null()
    {
        Scratch.Write("table/city=S%C3%A3o%20Paulo/year=2023/a.csv", "x,y\n1,0\n2,1\n");
        Scratch.Write("table/city=__HIVE_DEFAULT_PARTITION__/year=2025/a.csv", "x,y\n3,0\n5,1\n");

        FeatureEncoder encoder = Load(new DataSpec([Scratch["table"]], "y")).Encoder;

        Assert.Equal(["São Paulo", ""], encoder.Texts[0].Levels);
        Assert.Equal(2024, encoder.Numbers.Single(column => column.Name == "year").Center);
    }

    [Fact]
    public void Sparse_and_dense_arff_rows_read_as_their_csv()
    {
        const string Arff = "% c\n@RELATION r\n@attribute 'a b' real\n@attribute k {p,'q, r'}\n@attribute y {0,1}\n@data\n"
            + "1.5,'q, r',0\n{2 1}\n?, p, 1\n{0 4, 1 'q, r'}\n";

        Assert.Equal(Load("a b,k,y\n1.5,\"q, r\",0\n0,p,1\n,p,1\n4,\"q, r\",0\n").Train.Checksums, Load(Arff).Train.Checksums);
    }
}
