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
        DataSpec data = Data("kind,y\nA,1\nb,0\nB,1\n" + Lines(29, row => $"a,{row % 2}"));

        Says(Load(data).Notes, "'A' and 'a'; and those of 1 more value", "data.exact");
        Assert.Equal(["A", "B", "a", "b"], Load(data with { Read = Options("exact=kind") }).Encoder.Texts[0].Levels);
    }

    [Theory]
    [InlineData("True False", "t f")]
    [InlineData("true false", "1 0")]
    [InlineData("Y N", "TRUE FALSE")]
    [InlineData("1 0", "True False")]
    [InlineData("1.0 0.0", "yes no")]
    [InlineData("100000 310400", "1e+05 3.104E+05", "member")]
    public void A_boolean_or_a_code_is_the_same_in_a_later_files_spelling(string trained, string later, params string[] categorical)
    {
        static string File(string words) => "member,y\n" + Lines(40, row => $"{words.Split(' ')[row % 2]},{row % 3 % 2}");
        FeatureEncoder encoder = EncoderTests.Reread(Load(Data(File(trained)) with { Categorical = categorical }).Encoder);
        List<Warning> warnings = [];

        Assert.Equal(Encode(encoder, Source(File(trained))), Encode(encoder, Source(File(later)), warnings));
        Assert.Empty(warnings);
    }

    [Fact]
    public void Parts_that_spell_booleans_in_two_ways_give_two_values_as_a_feature_a_group_and_a_label()
    {
        static string Part(string no, string yes, int rows) =>
            "member,g,y\n" + Lines(rows, row => $"{(row % 2 == 0 ? no : yes)},{(row % 3 == 0 ? no : yes)},{(row % 5 == 0 ? yes : no)}");

        Dataset data = Load(new DataSpec([Save(Part("0", "1", 90)), Save(Part("False", "True", 60))], "y"), "gap(error by g) <= 0.1");

        Assert.All(
            [data.Encoder.Texts.Single().Levels, data.Strata.GroupNames.Single(), data.Strata.Classes.Names],
            names => Assert.Equal(["False", "True"], names));
        Assert.Equal([75, 75], data.Encoder.Texts[0].LevelRows!);
        Assert.Empty(data.Warnings);
    }

    [Fact]
    public void Letters_that_are_not_a_pair_of_booleans_stay_apart()
    {
        TextColumn column = Load("grade,y\nF,0\nN,1\nT,1\n").Encoder.Texts.Single();

        Assert.Equal((3, column.UnseenFeature), (column.Levels.Count, column.FeatureOf("true")));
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
            ["income is missing", "region = NA"], row.Index().Where(f => f.Item != 0).Select(f => data.Encoder.InputName(f.Index)));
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
