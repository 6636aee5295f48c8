using System.Text.Json;
using DistOpt.Core.Rows;
using DistOpt.Data.Datasets;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Tests;

public sealed class EncoderTests : Workbench
{
    private const string Small = "n,t,y\n1,red,0\n3,blue,1\n,red,1\n2,,0\n";

    [Fact]
    public void Numbers_are_standardised_and_text_is_one_hot()
    {
        FeatureEncoder encoder = Load(Small).Encoder;
        float deviations = (float)Math.Sqrt(1.5);

        Assert.Equal(new FeatureLayout(6, 2, 1), encoder.Layout);
        Assert.Equal(
            ["n", "n is missing", "t = blue", "t = red", "t is missing", "t is new"],
            Enumerable.Range(0, 6).Select(encoder.InputName));
        Assert.Equal(
            [[-deviations, 0, 0, 1, 0, 0], [deviations, 0, 1, 0, 0, 0], [0, 1, 0, 1, 0, 0], [0, 0, 0, 0, 1, 0]], Encode(
                encoder, Source(Small)));
    }

    [Theory]
    [InlineData(1e300, 0)]
    [InlineData(8e307, -8e307)]
    [InlineData(1e-300, 0)]
    [InlineData(1, 1e15)]
    [InlineData(1e-3, -1.7e9)]
    public void Any_scale_and_offset_gives_the_same_features(double scale, double offset)
    {
        string file = "x,y\n" + Lines(30, row => $"{offset + (row % 3 * scale):R},{row % 2}");

        List<float[]> rows = Encode(Load(file).Encoder, Source(file));

        Assert.All(rows.Index(), row => Assert.Equal(((row.Index % 3) - 1) * Math.Sqrt(1.5), row.Item.Single(), 1e-3));
    }

    [Fact]
    public void Infinite_cells_count_as_missing_and_constant_columns_are_left_out()
    {
        Dataset data = Load("x,c,e,y\n1,5,,0\ninf,5,,1\nNaN,5,,0\n-1e999,5,,1\n3,5,,1\n");

        Assert.Equal(new NumberColumn("x", false, 2, 1, true, false) { MissingFeature = 1, Range = (1, 3) }, data.Encoder.Numbers.Single());
        Says(data.Warnings, "2 infinite values", "line 3, column 'x'");
        Says(data.Notes, "the same in every training row: 'c'");
        Says(data.Notes, "empty: 'e'");
        Assert.Equal([(float)FeatureEncoder.Extreme, 0], Encode(data.Encoder, Source("x\n1e308\n")).Single());
        Assert.Equal(1, Load("c,y\n5,0\n5,1\n").Encoder.Layout.Features);
    }

    [Fact]
    public void New_values_are_counted_in_a_warning_on_every_route()
    {
        const string Later = "n,t,y\n1,green,0\n2,RED,1\n3,green,1\n";
        Dataset data = Load(Data(Small) with { Test = [Save(Later)] });
        List<Core.Warning> warnings = [];

        List<float[]> rows = Encode(data.Encoder, Source(Later), warnings);

        Assert.Equal([1, 0, 1], rows.Select(row => row[data.Encoder.Texts[0].UnseenFeature]));
        Assert.Equal(
            rows.Select(row => new StoredRow(0, 0, 1, row).Text).Order(), Rows(data.Test!).Select(row => row.Text).Order());
        Says(warnings, "2 rows", "'t'", "'green'");
        Says(data.Warnings, "2 rows", "'t'", "no training row has, so");
    }

    [Fact]
    public void What_the_encoder_cannot_take_is_refused_with_its_place()
    {
        FeatureEncoder encoder = Load(Small).Encoder;

        Refuses(() => Encode(encoder, Source("n,t\n1,red\nmany,red\n")), "line 3, column 'n'", "'many' is not a number");
        Refuses(() => Encode(encoder, Source("n,u\n1,red\n")), "no column 't'");
        Refuses(() => Encode(encoder, TableSource.FromRows("input", ["n", "t"], [[new int[2], "red"]])), "row 1, column 'n'");
        Refuses(() => Encode(Load("d,y\n2024-01-01,0\n2024-02-01,1\n").Encoder, Source("d\n45292\n")), "line 2", "not a date");
    }

    [Fact]
    public void A_column_whose_first_text_comes_late_is_typed_by_all_its_rows()
    {
        string file = "code,mass,y\n" + Lines(500_000, row => $"0{row % 4},{row % 997},{row % 2}") + "x,heavy,1\n";

        Dataset data = Load(file);

        Assert.Equal(["00", "01", "02", "03"], data.Encoder.Texts.Single().Levels);
        Assert.True(data.Encoder.Numbers.Single() is { Name: "mass", HasMissing: true, Lenient: true });
        Says(data.Warnings, "line 500002, column 'code'", "categories");
        Says(data.Warnings, "line 500002, column 'mass'", "missing");
        Assert.Equal([0, 1, 0, 0, 0, 0, 1], Encode(data.Encoder, Source("code,mass\nx,heavy\n")).Single());
    }

    [Theory]
    [InlineData(3000, null, "common ten")]
    [InlineData(500, null, "common nine ten")]
    [InlineData(3000, 1, "common four nine ten")]
    [InlineData(3000, 11, "common")]
    public void Values_of_few_rows_are_pooled(int rows, int? minRows, string kept)
    {
        string file = "t,y\n" + Lines(rows, row => $"{(row < 4 ? "four" : row < 13 ? "nine" : row < 23 ? "ten" : "common")},{row % 2}");
        FeatureEncoder encoder = Reread(Load(Data(file) with { MinCategoryRows = minRows }).Encoder);
        (List<Core.Warning> usual, List<Core.Warning> shifted) = ([], []);

        Encode(encoder, Source(file), usual);
        Encode(encoder, Source(file.Replace("common", "other", StringComparison.Ordinal)), shifted);

        Assert.Equal(kept.Split(' '), encoder.Texts.Single().Levels);
        Assert.Empty(usual);
        Says(shifted, "column 't' has a value that");
    }

    [Fact]
    public void A_placeholder_is_missing_among_numbers_and_a_value_among_text()
    {
        FeatureEncoder encoder = Load("n,t,y\n1,None,0\n-,mild,1\nNone,,0\n3,-,1\n").Encoder;

        Assert.Equal((2, true), (encoder.Numbers[0].Center, encoder.Numbers[0].HasMissing));
        Assert.Equal(["-", "mild", "None", ""], encoder.Texts[0].Levels);
    }

    [Fact]
    public void The_model_remembers_the_words_for_missing()
    {
        FeatureEncoder encoder =
            Reread(Load(Data("n,t,y\n1,NA,0\n3,EU,1\nn/k,EU,1\n") with { Read = Options("missing=n/k") }).Encoder);

        Assert.Equal([0, 1, 0, 1, 0], Encode(encoder, Source("n,t\nn/k,NA\n")).Single());
    }

    [Fact]
    public void Roles_keep_columns_from_being_features_unless_they_are_listed()
    {
        DataSpec data = Data("a,b,g,s,old,w,y\n1,5,u,2,0,1,0\n2,7,v,3,1,2,1\n") with { Weight = "w", Ignore = ["B"] };
        string[] requirements = ["gap(error[s > 2] by g) <= 0.1", "churn(old) <= 0.1"];

        Assert.Equal(["a", "s"], Load(data, requirements).Encoder.ColumnNames);
        Assert.Equal(["a", "g"], Load(data with { Features = ["g", "a"] }, requirements).Encoder.ColumnNames);
        Assert.Equal(["1", "2"], Load(data with { Categorical = ["a"] }, requirements).Encoder.Texts.Single().Levels);
        Refuses(() => Load(data with { Features = ["a", "y"] }), "data.features lists the label");
        Refuses(() => Load(data with { Ignore = ["olld"] }), "data.ignore", "Did you mean 'old'?");
    }

    [Theory]
    [InlineData(200)]
    [InlineData(120_000)]
    public void Ids_and_leaks_are_named(int rows)
    {
        Dataset data = Load("key,number,noise,outcome,refund,y\n"
            + Lines(rows, row => $"k{row},{row},{row * 7919 % 101},{(row % 5 == 0 ? $"lost,{1 + (row % 97)},1" : "won,0,0")}"));

        Assert.Equal(["number", "noise", "refund", "outcome"], data.Encoder.ColumnNames);
        Says(data.Warnings, "'key'", "left out");
        Says(data.Warnings, "'number'", "row number");
        Says(data.Warnings, "Column 'refund', 'outcome' gives the label away");
        Assert.Equal(3, data.Warnings.Count);
    }

    [Fact]
    public void Rows_set_aside_do_not_touch_the_encoder()
    {
        var partition = new Datasets.Reading.Partition(3, 0.2, 0.3);
        bool Trains(int row) => partition.Of(row) == Datasets.Reading.Part.Train;
        Dataset Split(Func<int, FormattableString> line) =>
            Load(Plan(Data("n,t,y\n" + Lines(2000, line)) with { Holdout = 0.2 }) with { Seed = 3, CertificationShare = 0.3 });

        Dataset plain = Split(row => $"{row % 31},t{row % 3},{row % 2}");
        Dataset altered =
            Split(row => Trains(row) ? $"{row % 31},t{row % 3},{row % 2}" : (FormattableString)$"{row * 1e9},{row},1");

        Assert.Equal(Json(plain.Encoder), Json(altered.Encoder));
        Assert.Equal(plain.Train.Checksums, altered.Train.Checksums);
        Assert.InRange(plain.Test!.Counts.TotalRows, 340, 460);
        Assert.InRange(plain.Certification!.Counts.TotalRows, 420, 540);
        Assert.Equal(2000, plain.Train.Counts.TotalRows + plain.Test.Counts.TotalRows + plain.Certification.Counts.TotalRows);
        Says(altered.Warnings, "set aside", "'t'");
    }

    [Theory]
    [InlineData("[]")]
    [InlineData("""{"numbers":[],"texts":[{"name":"t","levels":[null]}]}""")]
    [InlineData("""{"numbers":[{"name":"n","center":0,"scale":0}],"texts":[]}""")]
    [InlineData("""{"numbers":[],"texts":[],"sparse":{"count":16000000,"packed":"AAAA"}}""")]
    [InlineData("""{"numbers":[],"texts":[],"sparse":{"count":1,"packed":"AAAA"}}""")]
    public void A_damaged_encoder_is_refused(string json) => Refuses(() => FeatureEncoder.Read(JsonElement.Parse(json)), "damaged");

    [Fact]
    public void A_profile_gives_types_and_likely_roles()
    {
        var profile = TableProfile.Of(
            Source("customer_id,Gender,joined,spend,churned,note\n"
                + Lines(50, row =>
                    $"{row * 37 % 101},{"fmm"[row % 3]},2024-01-{1 + (row % 9):00},{(row < 5 ? "" : row / 4.0)},{row % 2},")),
            CancellationToken.None);

        Assert.Equal(
            [ColumnType.Number, ColumnType.Text, ColumnType.Date, ColumnType.Number, ColumnType.Number, ColumnType.Empty],
            profile.Columns.Select(column => column.Type));
        Assert.Equal([0, 0, 0, 5, 0, 50], profile.Columns.Select(column => column.Missing));
        Assert.Equal([("m", 33), ("f", 17)], profile.Columns[1].Values);
        Assert.Equal(("2024-01-01", "2024-01-09"), profile.Columns[2].Range);
        Assert.Equal("customer_id", profile.Columns.Single(column => column.LooksLikeId).Name);
        Assert.Equal(("churned", "Gender"), (profile.LikelyLabels[0], profile.LikelyGroups.Single()));
    }

    internal static FeatureEncoder Reread(FeatureEncoder encoder) => FeatureEncoder.Read(JsonElement.Parse(Json(encoder)));
}
