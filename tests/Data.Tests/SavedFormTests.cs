using System.IO.Compression;
using System.Text;
using DistOpt.Core.Requirements;
using DistOpt.Data.Datasets;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Readers.Formats;
using DistOpt.Data.Readers.Values;
using static System.FormattableString;

namespace DistOpt.Data.Tests;

/// <summary>What spreadsheets, database clients, pandas and Spark put around a table's rows, or spell in their own way.</summary>
public sealed class SavedFormTests : Workbench
{
    private const string Header = "region,income,y\n";

    private static readonly string Body = Lines(30, row => $"{(row < 12 ? "north" : "south")},{row * 7 % 31},{row % 2}");

    [Theory]
    [InlineData(",", "------,------,-\n", "\n(30 rows affected)\n")]
    [InlineData(",", "------,------,-\n", "\n(30 Zeilen betroffen)\n\nCompletion time: 2024-05-01T10:00:00\n")]
    [InlineData(" ", "---------- ----------- -\n", "\n(30 rows affected)\n")]
    [InlineData("|", "", "(30 rows)\n")]
    [InlineData(" | ", "--------+--------+---\n", "(30 rows)\n\n")]
    [InlineData(",", "", "Total,465,15\n\n")]
    [InlineData(";", "", "Grand Total;;15")]
    public void Lines_around_the_rows_are_passed_over(string delimiter, string below, string end)
    {
        string file = Header.Replace(",", delimiter) + below + Body.Replace(",", delimiter) + end;

        Assert.Equal(Encode(AssertLikePlain(Save(file)).Encoder, Source(file)), Encode(Load(Header + Body).Encoder, Source(Header + Body)));
    }

    [Theory]
    [InlineData("Total,3,1\nTotal,4,0\n", 32)]
    [InlineData("-,-,-\n", 31)]
    [InlineData("Total,3,1\nnorth,4,0\n", 32)]
    public void Rows_that_only_resemble_those_lines_are_decided(string end, int rows) =>
        Assert.Equal(rows, Encode(Load(Header + Body).Encoder, Source(Header + Body + end)).Count);

    [Theory]
    [InlineData(",EUR,\n")]
    [InlineData("-,[kg/m2],-\n")]
    [InlineData(",-,-\n")]
    [InlineData("name,EUR,yes/no\n")]
    public void A_row_of_units_under_the_header_is_left_out(string units)
    {
        FeatureEncoder plain = Load(Header + Body).Encoder;
        foreach (string file in new[] { Save(Header + units + Body), Workbook(Header + units + Body) })
        {
            Dataset data = AssertLikePlain(file);

            Assert.Equal(Json(plain), Json(data.Encoder));
            Says(data.Warnings, "seems to give units", units.Split(',')[1]);
            Assert.Equal(Encode(plain, Source(Header + Body)), Encode(plain, TableSource.FromFiles([file], Options())));
        }
    }

    [Theory]
    [InlineData("north,refused,\n", "")]
    [InlineData("west,refused,\n", "")]
    [InlineData("west,refused,1\n", "")]
    [InlineData(",refused,\n", "north,refused,1\n")]
    [InlineData("west,-,-\n", "")]
    [InlineData(",-,\n", "north,-,1\n")]
    [InlineData(",NA,\n", "")]
    public void A_first_row_that_may_be_data_is_kept(string first, string last) => Assert.DoesNotContain(
        Load(Header + first + Body + last).Warnings, warning => warning.Code == "units-row");

    [Fact]
    public void A_spreadsheets_numbers_in_place_of_dates_are_named_as_the_cause()
    {
        const string Head = "day,income,y\n", Cause = "A spreadsheet stores 2023-03-15 as 45000";
        static string Table(Func<int, bool> isSerial) => Head + Lines(
            30, row => $"{(isSerial(row) ? Invariant($"{45000 + row}") : DateText.Spell(19431 + row))},{row * 7 % 31},{row % 2}");
        (string dates, string serials, string mixed) = (Table(_ => false), Table(_ => true), Table(row => row % 2 == 0));

        Dataset byTime = Load(Data(serials) with { Time = "day" });

        Assert.Equal(
            Rows(Load(Data(dates) with { Time = "day" }).Train).Select(row => row.Text), Rows(byTime.Train).Select(row => row.Text));
        Says(byTime.Notes, "data.time", Cause);
        Says(Load(mixed).Warnings, "'day'", Cause);
        Refuses(() => Load(Data(mixed) with { Time = "day" }), "both dates and numbers", Cause);
        Refuses(() => Load(serials, "recall[day > \"2023-03-20\"] >= 0.5"), "line 2", Cause);
        Refuses(() => Encode(Load(dates).Encoder, Source(serials)), "line 2", Cause);
        Refuses(() => Encode(Load(serials).Encoder, Source(dates)), "line 2", Cause);
        Assert.DoesNotContain(Load(Data(dates) with { Time = "income" }).Notes, note => note.Contains(Cause, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("Gesamt", true)]
    [InlineData("Total", false)]
    public void A_sheets_total_row_is_left_out(string word, bool isMarked)
    {
        string file = Workbook($"{Header}{Body}{word},465,15\n", table: isMarked ? "ref='A1:C32' totalsRowCount='1'" : "ref='A1:C32'");

        Says(AssertLikePlain(file).Notes, "row 32", "totals");
    }

    [Fact]
    public void Every_row_of_a_merged_range_has_its_value()
    {
        string[] rows = Body.TrimEnd().Split('\n');
        string sparse = string.Concat(rows.Select((row, i) => (i is 0 or 12 ? row : row[row.IndexOf(',')..]) + "\n"));

        AssertLikePlain(Workbook(Header + sparse, "<mergeCells><mergeCell ref='A2:A13'/><mergeCell ref='A14:A31'/></mergeCells>"));
    }

    [Fact]
    public void A_sheets_times_and_durations_are_seconds()
    {
        Dataset data = Load(new DataSpec([Workbook("at,took,y\n0.25 as 1,1.5 as 2,0\n0.75 as 1,2.5 as 2,1\n")], "y"));

        Assert.Equal(Json(Load("at,took,y\n21600,129600,0\n64800,216000,1\n").Encoder), Json(data.Encoder));
    }

    [Theory]
    [InlineData("1 days 02:00:00", 93600)]
    [InlineData("1 day, 2:00:00.500000", 93600.5)]
    [InlineData("-1 days +23:00:00", -3600)]
    [InlineData("5 days", 432000)]
    [InlineData("26:00:00", 93600)]
    [InlineData("-1.02:00:00", -93600)]
    [InlineData("P1DT2H0M0S", 93600)]
    [InlineData("09:30", 34200)]
    [InlineData("9:30 PM", 77400)]
    public void A_duration_or_a_time_of_day_is_its_seconds(string text, double seconds) =>
        Assert.Equal((CellKind.Number, seconds), (CellText.Read(text, Notation.Unknown, out double value), value));

    [Theory]
    [InlineData("2023Q4", "2023-10-01")]
    [InlineData("Q2 2023", "2023-04-01")]
    [InlineData("2023-01-02/2023-01-08", "2023-01-02")]
    [InlineData("December 2023", "2023-12-01")]
    [InlineData("2023-7", "2023-07-01")]
    [InlineData("17JUN2024:09:30:00", "2024-06-17 09:30:00")]
    [InlineData("Tuesday, Sept 3rd, 2024 9:05 pm", "2024-09-03 21:05:00")]
    [InlineData("31.01.2024 24:00", "2024-02-01")]
    [InlineData("31/01/24 10:00:00,5 GMT+0230", "2024-01-31 07:30:00.5")]
    [InlineData("2024-01-31T10:00:00.123456789Z", "2024-01-31 10:00:00.123")]
    [InlineData("2024-01-31 10:00:00 UTC", "2024-01-31 10:00:00")]
    [InlineData("9999-12-31", "9999-12-31")]
    [InlineData("2024-13-01", null)]
    [InlineData("2023-02-29", null)]
    [InlineData("2024-01-05-01", null)]
    [InlineData("1.2.3", null)]
    [InlineData("Marketing 2024", null)]
    [InlineData("45:10", null)]
    public void Dates_are_read_as_people_write_them(string text, string? iso)
    {
        CellKind kind = CellText.Read(text, Notation.Unknown, out double days);

        Assert.Equal((iso is null ? CellKind.Text : CellKind.Date, iso), (kind, iso is null ? null : DateText.Spell(days)));
    }

    [Theory]
    [InlineData("""{"x":{"0":1.5,"1":2},"y":{"0":0,"1":1}}""", "\"columns\", its default")]
    [InlineData("{\n \"0\": {\n  \"x\": 1.5, \"y\": 0\n },\n \"1\": {\"x\": 2, \"y\": 1}}", "\"index\"")]
    [InlineData("""{"columns":["x","y"],"index":[0,1],"data":[[1.5,0],[2,1]]}""", "\"split\"")]
    [InlineData("""{"schema":{"fields":[{"name":"x"}]},"data":[{"x":1.5}]}""", "\"table\"")]
    [InlineData("[[1.5,0],[2,1]]", "\"values\"")]
    public void Another_of_pandas_json_forms_is_named(string json, string form)
    {
        Assert.True(JsonForms.IsTable(Save(json)));
        Refuses(() => Load(json), form, "orient=\"records\"");
    }

    [Fact]
    public void A_json_file_is_a_job_or_a_table_by_its_contents()
    {
        string longColumn = "{\"x\":{" + string.Join(',', Enumerable.Range(0, 5000).Select(row => Invariant($"\"{row}\":\"a\""))) + "}}";

        Assert.All(["[{\"x\":1}]", "{\"x\":NaN}\r\n{\"x\":2}\r\n", longColumn], table => Assert.True(JsonForms.IsTable(Save(table))));
        Assert.All(
            ["""{"data":{"train":"a.csv","label":"y"},"model":{"kind":"trees"}}""", "{\n\"data\": {\"train\": \"a.csv\"}\n}\n", "{\"dat"],
            job => Assert.False(JsonForms.IsTable(Save(job))));
    }

    [Theory]
    [InlineData("q1_1,q11", "q11")]
    [InlineData("q1_1,z", "q11,z")]
    [InlineData("rate,Rate", "rate")]
    public void A_near_name_does_not_stand_for_an_absent_column(string trained, string later)
    {
        Dataset data = Load($"{trained},y\n" + Lines(30, row => $"{row % 5},{row % 7},{row % 2}"));
        string rows = string.Join(',', later.Split(',').Select(_ => "1")), absent = trained.Split(',').Except(later.Split(',')).Single();

        Refuses(() => Encode(data.Encoder, Source($"{later}\n{rows}\n", "header=true")), $"no column '{absent}'");
        Assert.Equal(Readers.Header.Fold("q1_1"), Readers.Header.Fold("Q 1-1"));
    }

    [Fact]
    public void A_column_that_only_a_later_part_has_is_refused_unless_the_features_are_listed()
    {
        Scratch.Write("parts/a.csv", "x,y\n1,0\n2,1\n");
        Scratch.Write("parts/b.csv", "x,z,y\n3,5,0\n4,6,1\n");

        Refuses(() => Load(new DataSpec([Scratch["parts"]], "y")), "b.csv", "'z'", "data.features");
        Assert.Equal(["x"], Load(new DataSpec([Scratch["parts"]], "y") { Features = ["x"] }).Encoder.ColumnNames);
    }

    [Fact]
    public void Only_the_live_parts_of_a_databricks_folder_are_read_and_in_their_order()
    {
        string Part(int part, int write) => Scratch.Write(Invariant($"t/part-{part}-tid-{write}-a1-c000.csv"), Header + Body);
        string[] live = [Part(2, 22), Part(10, 22)], stale = [Part(0, 11), Part(0, 33)];
        Scratch.Write("t/_committed_11", $$"""{"added":["{{Path.GetFileName(stale[0])}}"],"removed":[]}""");
        Scratch.Write("t/_committed_22", $$"""{"added":[],"removed":["{{Path.GetFileName(stale[0])}}"]}""");
        Array.ForEach(["11", "22", "33"], write => Scratch.Write($"t/_started_{write}", ""));

        Assert.Equal(live, TableSource.Expand([Scratch["t"]]));
        Assert.Equal(live, TableSource.Expand([.. stale, .. live]));
        Refuses(() => TableSource.Expand(stale), "never committed");
    }

    [Fact]
    public void A_file_that_is_replaced_between_two_readings_is_refused()
    {
        string path = Save(Header + Body);
        var source = new FileSource([path], ReadOptions.Detect);
        Assert.Single(source.Open(ReadHints.None, new ReadDiagnostics()));

        File.Move(Save(Header + Body + Body), path, overwrite: true);

        Refuses(() => _ = source.Open(ReadHints.None, new ReadDiagnostics()).Count(), "was replaced");
    }

    [Fact]
    public void Text_is_utf8_unless_a_mark_or_the_setting_says_otherwise()
    {
        const string Text = "city,y\nBern,0\nZürich,1\n";
        DataSpec western = new([Save(Encoding.Latin1.GetBytes(Text))], "y"), wide = new([Save(Encoding.Unicode.GetBytes(Text))], "y");

        Refuses(() => Load(western), "line 3", "data.encoding");
        Refuses(() => Load(wide), "line 1", "data.encoding");
        Refuses(() => Load(new DataSpec([Save(Encoding.Latin1.GetBytes("""[{"y":0},{"y":"ü"}]"""))], "y")), "row 2", "data.encoding");
        Assert.Equal(Json(Load(Text).Encoder), Json(Load(western with { Read = Options("encoding=windows-1252") }).Encoder));
        Assert.Equal(Json(Load(Text).Encoder), Json(Load(wide with { Read = Options("encoding=utf-16") }).Encoder));
    }

    [Theory]
    [InlineData("ltv <= 0.8", 30)]
    [InlineData("ltv > 0.8", 10)]
    [InlineData("ltv >= 0.7", 30)]
    [InlineData("at >= \"2024-03-01\"", 20)]
    [InlineData("at == \"2024-03-01 00:30\"", 10)]
    [InlineData("at >= \"2024-03-01T00:00Z\"", 10)]
    public void A_slice_is_read_in_its_columns_precision_and_zone(string slice, int rows)
    {
        var start = new DateTimeOffset(2024, 2, 29, 22, 30, 0, TimeSpan.FromHours(1));
        object?[][] typed =
            [.. Enumerable.Range(0, 40).Select(object?[] (row) => [(6 + (row % 4)) / 10f, start.AddHours(row % 4), row % 3 == 0])];
        string text = "ltv,at,y\n" + Lines(40, row => $"{typed[row][0]},{typed[row][1]:yyyy-MM-dd HH:mm:sszzz},{typed[row][2]}");
        IngestPlan plan = Plan(new DataSpec([], "y") { HoldoutSlice = RequirementParser.ParseSlice(slice) });

        Assert.All(
            [TableSource.FromRows("rows", ["ltv", "at", "y"], typed), Source(text)],
            source => Assert.Equal(rows, Load(plan with { Train = source }).Test!.Counts.TotalRows));
    }

    [Theory]
    [InlineData("member == true", 4)]
    [InlineData("member == 0", 2)]
    [InlineData("member == \"f\"", 2)]
    public void A_slice_finds_a_boolean_in_any_spelling(string slice, int rows)
    {
        string[] cells = ["True", "t", "yes", "1", "false", "f", "0", "no", "other"];
        DataSpec data = Data("member,x,y\n" + Lines(cells.Length, row => $"{cells[row]},{row},{row % 2}"));

        Assert.Equal(rows, Load(data with { HoldoutSlice = RequirementParser.ParseSlice(slice) }).Test!.Counts.TotalRows);
    }

    private Dataset AssertLikePlain(string file)
    {
        Dataset data = Load(new DataSpec([file], "y"));
        Assert.Equal(Load(Header + Body).Train.Checksums, data.Train.Checksums);
        return data;
    }

    // The least that ECMA-376 asks of a workbook. A cell "0.5 as 1" has style 1, a time of day; style 2 is a duration.
    private string Workbook(string csv, string afterRows = "", string table = "ref='A1:A2'")
    {
        const string Main = "xmlns='http://schemas.openxmlformats.org/spreadsheetml/2006/main'";
        const string Links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        static string Related(params (string Type, string Target)[] parts) =>
            "<Relationships xmlns='http://schemas.openxmlformats.org/package/2006/relationships'>"
            + string.Concat(parts.Select(part => $"<Relationship Id='{part.Type}' Type='{Links}/{part.Type}' Target='{part.Target}'/>"))
            + "</Relationships>";
        static string Cell(string text) => text.Split(" as ") switch
        {
            [""] => "<c/>",
            [string value, string style] => $"<c s='{style}'><v>{value}</v></c>",
            _ => NumberText.Plain(text) is null ? $"<c t='inlineStr'><is><t>{text}</t></is></c>" : $"<c><v>{text}</v></c>",
        };
        string rows = string.Concat(csv.TrimEnd().Split('\n').Select(line => $"<row>{string.Concat(line.Split(',').Select(Cell))}</row>"));
        Dictionary<string, string> parts = new()
        {
            ["_rels/.rels"] = Related(("officeDocument", "xl/workbook.xml")),
            ["xl/workbook.xml"] =
                $"<workbook {Main} xmlns:r='{Links}'><sheets><sheet name='Loans' sheetId='1' r:id='worksheet'/></sheets></workbook>",
            ["xl/_rels/workbook.xml.rels"] = Related(("worksheet", "worksheets/sheet1.xml"), ("styles", "styles.xml")),
            ["xl/styles.xml"] =
                $"<styleSheet {Main}><cellXfs><xf numFmtId='0'/><xf numFmtId='21'/><xf numFmtId='46'/></cellXfs></styleSheet>",
            ["xl/worksheets/sheet1.xml"] = $"<worksheet {Main}><sheetData>{rows}</sheetData>{afterRows}</worksheet>",
            ["xl/worksheets/_rels/sheet1.xml.rels"] = Related(("table", "../tables/table1.xml")),
            ["xl/tables/table1.xml"] = $"<table {Main} {table}/>",
        };
        return Save(Written(stream =>
        {
            using var archive = new ZipArchive(stream, ZipArchiveMode.Create);
            foreach ((string name, string xml) in parts)
            {
                using Stream entry = archive.CreateEntry(name).Open();
                entry.Write(Encoding.UTF8.GetBytes(xml));
            }
        }));
    }
}
