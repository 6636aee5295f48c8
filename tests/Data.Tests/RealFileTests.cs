using System.Globalization;
using System.IO.Compression;
using System.Text;
using System.Text.Json;
using DistOpt.Core.Sampling;
using DistOpt.Data.Datasets;
using DistOpt.Data.Readers;
using MiniExcelLibs;
using Parquet.Serialization;

namespace DistOpt.Data.Tests;

/// <summary>One table, saved in the ways that people save tables. Each must give the clean file's shards, bit for bit.</summary>
public sealed class RealFileTests : Workbench
{
    private static readonly string[] Names = ["income", "ratio", "since", "city", "sex", "repaid"];
    private static readonly Loan[] Loans = [.. Enumerable.Range(0, 300).Select(MakeLoan)];
    private static readonly NumberFormatInfo German = new() { NumberDecimalSeparator = ",", NumberGroupSeparator = "." };
    private static readonly NumberFormatInfo French = new() { NumberDecimalSeparator = ",", NumberGroupSeparator = "\u202F" };

    private static readonly Dictionary<string, Func<byte[]>> Forms = new()
    {
        ["byte-order mark"] = () => Bytes(Csv(), Encoding.UTF8),
        ["UTF-16"] = () => Bytes(Csv(new() { Delimiter = "\t", End = "\r\n" }), Encoding.Unicode),
        ["UTF-16, big-endian"] = () => Bytes(Csv(), Encoding.BigEndianUnicode),
        ["UTF-32"] = () => Bytes(Csv(), Encoding.UTF32),
        ["decomposed accents"] = () => Bytes(Csv().Normalize(NormalizationForm.FormD)),
        ["semicolons"] = () => Bytes(Csv(new() { Delimiter = ";" })),
        ["pipes"] = () => Bytes(Csv(new() { Delimiter = "|" })),
        ["aligned with spaces"] = () =>
            Bytes(Csv(new() { Delimiter = " ", Cell = cell => (cell == "" ? "NA" : cell).PadLeft(14) })),
        ["declared delimiter"] = () => Bytes("sep=:\n" + Csv(new() { Delimiter = ":" })),
        ["decimal commas"] = () => Bytes(Csv(new() { Delimiter = ";", Number = number => number.ToString(German) })),
        ["quoted decimal commas"] = () => Bytes(Csv(new() { Number = number => number.ToString(German) })),
        ["German thousands"] = () => Bytes(Csv(new() { Delimiter = ";", Number = number => number.ToString("#,0.###", German) })),
        ["French thousands"] = () => Bytes(Csv(new() { Delimiter = "\t", Number = number => number.ToString("#,0.###", French) })),
        ["English thousands"] = () =>
            Bytes(Csv(new() { Number = number => number.ToString("#,0.###", CultureInfo.InvariantCulture) })),
        ["accounts"] = () =>
            Bytes(Csv(new() { Number = number => number.ToString("$#,0.000;($#,0.000)", CultureInfo.InvariantCulture) })),
        ["exponents"] = () => Bytes(Csv(new() { Number = number => number.ToString("E18", CultureInfo.InvariantCulture) })),
        ["CRLF"] = () => Bytes(Csv(new() { End = "\r\n" })),
        ["CR"] = () => Bytes(Csv(new() { End = "\r" })),
        ["CRCRLF"] = () => Bytes(Csv(new() { End = "\r\r\n" })),
        ["no last line end"] = () => Bytes(Csv().TrimEnd()),
        ["Ctrl-Z"] = () => Bytes(Csv() + "\u001A"),
        ["title lines"] = () => Bytes("Loans, by whether repaid\nExported 2024-05-01\n\n" + Csv()),
        ["padded title"] = () => Bytes("Loans,,,,,\n,,,,,\n" + Csv()),
        ["comments"] = () => Bytes("# made by a script\n" + Csv() + "# end\n"),
        ["index column"] = () => Bytes(string.Concat(
            Csv().TrimEnd().Split('\n').Select((line, row) => $"{(row == 0 ? "" : row * 7 % 300)},{line}\n"))),
        ["blank rows"] = () => Bytes("\n" + Csv(new() { End = "\n \n" })),
        ["closing delimiters"] = () => Bytes(Csv(new() { End = ",\n" })),
        ["repeated header"] = () => Bytes(Csv(rows: ..100) + "\uFEFF" + Csv(rows: 100..)),
        ["spaces around cells"] = () => Bytes(Csv(new() { Cell = cell => $"  {cell} " })),
        ["no-break spaces"] = () => Bytes(Csv(new() { Cell = cell => cell.StartsWith('"') ? cell : $"{cell}\u00A0" })),
        ["all quoted"] = () => Bytes(Csv(new() { Cell = cell => $"\"{cell.Trim('"')}\"" })),
        ["capitals"] = () => Bytes(Csv().ToUpperInvariant()),
        ["full stops"] = () =>
            Bytes(Csv().Replace("male,", "male.,", StringComparison.Ordinal).Replace("no\n", "no.\n", StringComparison.Ordinal)),
        ["full-width"] = () => Bytes(Csv().Replace("55", "５５", StringComparison.Ordinal)
            .Replace(",male", ",ｍａｌｅ", StringComparison.Ordinal)),
        ["padding NULs"] = () => Bytes(Csv(new() { Cell = cell => cell == "male" ? "male\0\0" : cell })),
        ["NA"] = () => Bytes(Csv(new() { Cell = cell => cell == "" ? "NA" : cell })),
        ["?"] = () => Bytes(Csv(new() { Cell = cell => cell == "" ? "?" : cell })),
        ["NULL"] = () => Bytes(Csv(new() { Cell = cell => cell == "" ? "NULL" : cell })),
        ["#N/A"] = () => Bytes(Csv(new() { Cell = cell => cell == "" ? "#N/A" : cell })),
        ["American dates"] = () => Bytes(Csv(new() { Date = "M/d/yyyy" })),
        ["British dates"] = () => Bytes(Csv(new() { Date = "dd/MM/yy" })),
        ["German dates"] = () => Bytes(Csv(new() { Date = "dd.MM.yyyy HH:mm" })),
        ["named months"] = () => Bytes(Csv(new() { Date = "ddd, MMMM d, yyyy" })),
        ["short months"] = () => Bytes(Csv(new() { Date = "d-MMM-yy h:mm tt" })),
        ["time zones"] = () => Bytes(Csv(new() { Date = "yyyy-MM-dd'T02:00:00.000+02:00'" })),
        ["gzip"] = () => Gzip(Csv()),
        ["gzip in members"] = () => [.. Gzip(Csv()[..1000]), .. Gzip(Csv()[1000..])],
        ["zip"] = () => Written(Zip),
        ["JSON Lines"] = () => Bytes(string.Join('\n', Loans.Select(loan => JsonSerializer.Serialize(loan)))),
        ["Parquet"] = () => Written(stream => ParquetSerializer.SerializeAsync(Loans, stream, new() { RowGroupSize = 128 }).Wait()),
        ["Excel"] = () => Written(stream => stream.SaveAs(
            new Dictionary<string, object> { ["Notes"] = new[] { new { About = "Loans" } }, ["Data"] = Loans })),
    };

    public static TheoryData<string> FormNames => [.. Forms.Keys];

    [Theory]
    [MemberData(nameof(FormNames))]
    public void Each_form_gives_the_clean_files_rows(string form)
    {
        string file = Save(Forms[form]());

        Dataset actual = AssertLikeClean(new DataSpec([file], "repaid"));

        Assert.Equal(
            Encode(actual.Encoder, Source(Csv())), Encode(Clean().Encoder, TableSource.FromFiles([file], ReadOptions.Detect)));
    }

    [Fact]
    public void What_was_detected_is_said()
    {
        var style = new Style { Delimiter = ";", Date = "dd/MM/yyyy", Number = number => number.ToString(German) };

        Dataset data = Load(new DataSpec([Save(Bytes("Loans\n" + Csv(style), Encoding.Unicode))], "repaid"));

        Says(data.Notes, "semicolon-separated, UTF-16, 1 title line skipped, decimal commas, dates with the day first.");
    }

    [Fact]
    public void A_file_with_no_header_takes_names_from_the_job_and_the_model_remembers_them()
    {
        string rows = Csv(header: false);
        string unlabelled = string.Join('\n', rows.TrimEnd().Split('\n').Select(line => line[..line.LastIndexOf(',')]));

        Dataset data = AssertLikeClean(Data(rows, "repaid") with { Read = ReadOptions.Detect.With("columns", Names) });

        Assert.Equal(Encode(data.Encoder, Source(Csv())), Encode(data.Encoder, Source(rows)));
        Assert.Equal(Encode(data.Encoder, Source(Csv())), Encode(data.Encoder, Source(unlabelled)));
        Assert.Equal(Clean().Train.Checksums, Load(Data(rows, "last"), "gap(error by column5) <= 0.1").Train.Checksums);
        Refuses(() => Load(Data(rows, "repaid")), "no header", "column1 to column6", "data.columns");
    }

    [Fact]
    public void Parts_in_a_folder_or_a_glob_are_one_table()
    {
        Scratch.Write("parts/part-0.csv", Csv(rows: ..100));
        Scratch.Write("parts/part-1.csv", Csv(rows: 100..200, header: false));
        Scratch.Write("parts/part-2.csv", Csv(new() { Delimiter = ";", Reversed = true }, 200..));
        Scratch.Write("parts/_SUCCESS", "");
        Scratch.Write("parts/.part-0.csv.crc", "crc");

        Assert.Equal(3, AssertLikeClean(new DataSpec([Scratch["parts"]], "repaid")).Files.Count);
        AssertLikeClean(new DataSpec([Scratch["p*/part-?.csv"]], "repaid"));
        Refuses(() => TableSource.Expand([Scratch["parts/*.tsv"]]), "matches no file");
        Refuses(() => TableSource.Expand([Scratch["parts/part0.csv"]]), "Did you mean 'part-0.csv'?");
    }

    [Fact]
    public void Rows_in_memory_and_columns_in_another_order_encode_alike()
    {
        var memory = TableSource.FromRows(
            "loans", Names, Loans.Select(
                object?[] (loan) => [loan.Income, loan.Ratio, loan.Since, loan.City, loan.Sex, loan.Repaid]));

        Dataset data = Load(Plan(new DataSpec([], "repaid"), "gap(error by sex) <= 0.1") with { Train = memory });

        Assert.Equal(Clean().Train.Checksums, data.Train.Checksums);
        Assert.Equal(Encode(data.Encoder, memory), Encode(data.Encoder, Source(Csv(new() { Reversed = true }))));
    }

    private static Loan MakeLoan(int row)
    {
        var draws = new CounterRng(7, row);
        return new Loan
        {
            Income = draws.Below(10) == 0 ? null : draws.Below(2_000_000),
            Ratio = (draws.Below(400_000) - 100_000) / 100.0,
            Since = new DateTime(2001, 1, 1).AddDays(draws.Below(8000)),
            City = ((string?[])["Zürich", "São Paulo", "Leeds, UK", null])[draws.Below(4)],
            Sex = draws.Below(2) == 0 ? "female" : "male",
            Repaid = draws.Below(3) == 0 ? "no" : "yes",
        };
    }

    private static string Csv(Style? style = null, Range? rows = null, bool header = true)
    {
        style ??= new Style();
        IEnumerable<string[]> lines = Loans[rows ?? ..].Select(string[] (loan) =>
        [
            loan.Income is double income ? style.Number(income) : "", style.Number(loan.Ratio),
            loan.Since.ToString(style.Date, CultureInfo.InvariantCulture), loan.City ?? "", loan.Sex, loan.Repaid,
        ]);
        return string.Concat((header ? lines.Prepend(Names) : lines).Select(cells => string.Join(
            style.Delimiter,
            (style.Reversed ? Enumerable.Reverse(cells) : cells)
                .Select(cell =>
                    style.Cell(cell.Contains(style.Delimiter, StringComparison.Ordinal) ? $"\"{cell}\"" : cell))) + style.End));
    }

    private static byte[] Bytes(string text, Encoding? marked = null) =>
        [.. marked?.GetPreamble() ?? [], .. (marked ?? Encoding.UTF8).GetBytes(text)];

    private static void Zip(Stream stream)
    {
        using var archive = new ZipArchive(stream, ZipArchiveMode.Create);
        using Stream entry = archive.CreateEntry("loans.csv").Open();
        entry.Write(Bytes(Csv()));
    }

    private Dataset Clean() => Load(Data(Csv(), "repaid"), "gap(error by sex) <= 0.1");

    private Dataset AssertLikeClean(DataSpec data)
    {
        Dataset actual = Load(data, "gap(error by sex) <= 0.1");
        Assert.Equal(["income", "ratio", "since", "city"], actual.Encoder.ColumnNames, StringComparer.OrdinalIgnoreCase);
        Assert.Equal(Clean().Train.Checksums, actual.Train.Checksums);
        return actual;
    }

    public sealed class Loan
    {
        public double? Income { get; init; }

        public double Ratio { get; init; }

        public DateTime Since { get; init; }

        public string? City { get; init; }

        public string Sex { get; init; } = "";

        public string Repaid { get; init; } = "";
    }

    private sealed record Style
    {
        public string Delimiter { get; init; } = ",";

        public string End { get; init; } = "\n";

        public string Date { get; init; } = "yyyy-MM-dd";

        public bool Reversed { get; init; }

        public Func<double, string> Number { get; init; } = number => number.ToString(CultureInfo.InvariantCulture);

        public Func<string, string> Cell { get; init; } = cell => cell;
    }
}
