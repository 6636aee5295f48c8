using DistOpt.Data.Datasets;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Tests;

public sealed class BadFileTests : Workbench
{
    [Theory]
    [InlineData("", "is empty")]
    [InlineData("\n \n", "is empty")]
    [InlineData("x,y\n", "no rows")]
    [InlineData("age,yy\n1,0\n2,1\n", "no column 'y'", "Did you mean 'yy'?")]
    [InlineData("x,z,y\n1,2,0\n2,1\n3,4,1\n", "line 3", "2 cells", "3 columns")]
    [InlineData("x,y\n1,0\n2,1\n\n3,4,1\n", "line 5", "3 cells", "quotes")]
    [InlineData("x,y\n1,0,5\n2,1,6\n3,1,7\n", "line 2", "3 cells")]
    [InlineData("x,y\r\n\"a\r\nb\",0\r\n2,1,1\r\n5,1\r\n", "line 4")]
    [InlineData("x,y\n1,0\n\"2,1\n3,1\n", "line 3", "never closed")]
    [InlineData("x,y\na,0\n\"b,1\nc,0\n\"d,1\n", "line 3", "never closed")]
    [InlineData("x;y\n1.234;0\n950;1\n", "line 2", "'1.234'", "data.decimal")]
    [InlineData("x\ty\n950\t0\n12.500\t1\n", "line 3", "'12.500'", "data.decimal")]
    [InlineData("x\ty\n950\t0\n1,234\t1\n", "line 3", "'1,234'", "data.decimal")]
    [InlineData("x,y\n01/02/2024,0\n03/04/2024,1\n", "line 2", "'01/02/2024'", "data.dates")]
    [InlineData("x,y\n1,a\n2,A\n", "Every training row", "'y'")]
    [InlineData("x,y\n1,\n2,NA\n", "no row has a value", "'y'")]
    [InlineData("y\n0\n1\n", "No column is left")]
    [InlineData("{\"x\":1,\"y\":0}\n{\"x\":2,\n", "line 2", "JSON")]
    [InlineData("[{\"x\":1,\"y\":0},\n{\"x\":2,\"y\":1}\n", "after row 2", "cut short")]
    [InlineData("{\"x\":1,\"x\":2,\"y\":0}\n", "line 1", "'x' occurs twice")]
    [InlineData("\u007FELF\u0002\u0001\u0001\0\0\0\0\0\0\0\0\0", "not a table")]
    [InlineData("PK\u0003\u0004 and no more", "damaged")]
    [InlineData("BZh91AY&SY", "bzip2")]
    public void The_message_names_the_cause_and_the_mend(string file, params string[] mentions) =>
        Refuses(() => Load(file), mentions);

    [Theory]
    [InlineData("x;y\n1.234;0\n1.236;1\n", "decimal=comma", 1235)]
    [InlineData("x;y\n1.250;0\n1.750;1\n", "decimal=point", 1.5)]
    [InlineData("x,y\n01/02/1970,0\n03/02/1970,1\n", "dates=dmy", 32)]
    [InlineData("x,y\n01/02/1970,0\n01/04/1970,1\n", "dates=mdy", 2)]
    [InlineData("x,y\n1,0\n3,1\n-999.0,1\n", "missing=-999", 2)]
    [InlineData("x,y\n\"unclosed\nx,y\n1,0\n3,1\n", "skip=2", 2)]
    [InlineData("x~y\n1~0\n3~1\n", "delimiter=~", 2)]
    [InlineData("a,b\n1,0\n3,1\n", "columns=x y", 2)]
    public void A_setting_settles_it(string file, string setting, double mean) =>
        Assert.Equal(mean, Load(Data(file) with { Read = Options(setting) }).Encoder.Numbers.Single().Center);

    [Fact]
    public void A_code_page_can_be_named() => Assert.Equal(
        ["Łódź", "Żory"],
        Load(new DataSpec([Save(TextDecoding.Find("cp1250")!.GetBytes("x,y\nŁódź,0\nŻory,1\n"))], "y")
        {
            Read = Options(
            "encoding=windows-1250")
        })
            .Encoder.Texts[0].Levels);

    [Fact]
    public void A_bad_setting_is_named()
    {
        Refuses(() => Options("decimal=semicolon"), "data.decimal", "point or comma");
        Refuses(() => Options("encoding=klingon"), "data.encoding");
        Refuses(() => Options("delimeter=;"), "Did you mean 'delimiter'?");
    }

    [Fact]
    public void Evidence_late_in_the_file_settles_its_dates()
    {
        Dataset data = Load("x,y\n" + Lines(5000, row => $"02/01/1970,{row % 2}") + "02/01/1970,1\n13/01/1970,0\n");

        Assert.Equal(1 + (11.0 / 5002), data.Encoder.Numbers[0].Center, 1e-12);
    }

    [Fact]
    public void A_fault_deep_in_a_file_has_its_line_whatever_the_chunks() =>
        Refuses(
            () => Load("x,y\r\n" + Lines(200_000, row => $"\"a\r\n{row % 7}\",{row % 2}\r") + "1,2,3\r\n4,5,6\r\n"),
            "line 400002:");

    [Fact]
    public void A_gzip_file_cut_anywhere_is_refused()
    {
        byte[] whole = Gzip("x,y\n" + Lines(50, row => $"{row * row},{row % 2}"));

        Assert.All(
            Enumerable.Range(2, whole.Length - 2),
            length => Refuses(() => Load(new DataSpec([Save(whole[..length])], "y")), "cut short"));
    }

    [Fact]
    public void Limits_are_named()
    {
        Refuses(() => Load(new DataSpec([Save(Gzip(new string('a', 1 << 20), 17))], "y")), "line 1", "16 MB");
        Refuses(() => Load("y" + new string(',', 200_000) + "x\n"), "100000 columns");
        Refuses(
            () => Load("x,y\n" + Lines(300, row => $"{row % 7},v{row}")), "line 202", "200 different values",
            "A label names a class");
        Refuses(
            () => Load("x,g,y\n" + Lines(10_001, row => $"{row % 7},{row},{row % 2}"), "gap(error by g) <= 0.1"), "'g'", "10000");
        Refuses(() => Load("x,y\n" + Lines(200_002, row => $"v{row / 2},{row % 2}")), "'x'", "100000", "data.ignore");
        Refuses(() => Load($"{{\"y\":{new string('[', 100)}{new string(']', 100)}}}\n"), "line 1", "64 deep");
        Refuses(() => Limits.CheckExpansion("bomb.gz", 1 << 19, 1 << 29), "bomb.gz", "400 times");
    }

    [Fact]
    [Trait("Category", "Long")]
    public void A_decompression_bomb_is_refused()
    {
        byte[] blanks = Gzip(new string(' ', 1 << 20) + "\n", 10);
        byte[] bomb = [.. Gzip("x,y\n1,0\n2,1\n"), .. Enumerable.Repeat(blanks, 100).SelectMany(bytes => bytes)];

        Refuses(() => Load(new DataSpec([Save(bomb)], "y")), "400 times");
    }

    [Theory]
    [InlineData("-1", "-1")]
    [InlineData("+1", "+1")]
    [InlineData("-", "-")]
    [InlineData("-1.5e3", "-1.5e3")]
    [InlineData(">50K", ">50K")]
    [InlineData("=1+1", "'=1+1")]
    [InlineData("-1+A1", "'-1+A1")]
    [InlineData(" @SUM(A1)", "' @SUM(A1)")]
    [InlineData("a;=1", "\"a;=1\"")]
    [InlineData("=f(\"a\",1)", "\"'=f(\"\"a\"\",1)\"")]
    public void Text_written_to_csv_is_no_formula_and_reads_back_as_the_same_label(string text, string field)
    {
        Assert.Equal(field, CsvText.Field(text));
        Assert.Equal(
            Datasets.Reading.Labels.Key(text.Trim()),
            Datasets.Reading.Labels.Key(
                Load(Data($"x,y\n1,other\n2,{CsvText.Field(text.Trim())}\n") with { Positive = text }).Strata.Classes.Names[1]));
    }
}
