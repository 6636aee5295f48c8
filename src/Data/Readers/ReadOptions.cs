using System.Globalization;
using System.Text;
using DistOpt.Core;
using DistOpt.Data.Readers.Delimited;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers;

internal enum FileFormat
{
    Delimited,
    Libsvm,
    JsonLines,
    Parquet,
    Excel,
    Arrow,
    Arff,
}

/// <summary>Settings that settle what a file leaves ambiguous. Each is detected unless it is given.</summary>
internal sealed record ReadOptions
{
    /// <summary>Where <c>missing</c> is given by column, the name that stands for all the others.</summary>
    public const string OtherColumns = "*";

    public static ReadOptions Detect { get; } = new();

    /// <summary>The keys that may stand under <c>data:</c> for these settings, each with a line of help.</summary>
    public static IReadOnlyList<(string Key, bool IsList, string Help)> Keys { get; } =
    [
        ("columns", true, "The columns' names, for a file with no header."),
        ("header", false, "Whether the first row names the columns: true or false."),
        ("skip", false, "How many lines stand above the table."),
        ("delimiter", false, "What separates cells: comma, semicolon, tab, pipe, space or one character."),
        ("encoding", false, "The text encoding, such as utf-8, utf-16 or windows-1250."),
        ("decimal", false, "The decimal mark: point or comma."),
        ("dates", false, "The order in dates such as 01/02/2024: dmy, mdy or ymd."),
        ("earliest_year", false, "The first of the hundred years that a two-digit year can mean. The default is 1950."),
        ("missing", true, "The words that mean a missing value, in place of NA, N/A, NaN, null and the like. Or {column: [words]}."),
        ("numeric", true, "Columns whose numbers are amounts even though some have leading zeros."),
        ("exact", true, "Columns whose spellings are never merged, as Male and MALE otherwise are."),
        ("sheet", false, "The name of the workbook's sheet to read."),
        ("format", false, "The file's format: csv, libsvm, json, arff, parquet, feather or xlsx."),
    ];

    /// <summary>The settings that were given, by key, as text.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> Given { get; private init; } =
        new Dictionary<string, IReadOnlyList<string>>();

    public IReadOnlyList<string>? Columns { get; private init; }

    public bool? Header { get; private init; }

    public int? Skip { get; private init; }

    public byte? Delimiter { get; private init; }

    public Encoding? Encoding { get; private init; }

    public DecimalMark Decimal { get; private init; }

    public DateOrder Dates { get; private init; }

    public IReadOnlyList<string>? Missing { get; private init; }

    /// <summary>The columns that have words of their own for a missing value.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> MissingByColumn { get; private init; } =
        new Dictionary<string, IReadOnlyList<string>>();

    public IReadOnlyList<string> Numeric { get; private init; } = [];

    public IReadOnlyList<string> Exact { get; private init; } = [];

    /// <summary>The columns that have a setting of their own.</summary>
    public IEnumerable<string> NamedColumns => [.. MissingByColumn.Keys, .. Numeric, .. Exact];

    public int? EarliestYear { get; private init; }

    public string? Sheet { get; private init; }

    public FileFormat? Format { get; private init; }

    /// <summary>The value of <c>missing</c> as a job file has it, if it is given by column.</summary>
    public IEnumerable<KeyValuePair<string, IReadOnlyList<string>>> MissingEntries =>
        Missing is null ? MissingByColumn : MissingByColumn.Append(new(OtherColumns, Missing));

    /// <summary>Adds the words for a missing value of one column, or of <see cref="OtherColumns"/>.</summary>
    public ReadOptions WithMissing(string column, IReadOnlyList<string> words) => column == OtherColumns
        ? With("missing", words)
        : this with { MissingByColumn = new Dictionary<string, IReadOnlyList<string>>(MissingByColumn) { [column] = words } };

    /// <summary>Adds one of <see cref="Keys"/>. Throws <see cref="InputException"/> for a bad value.</summary>
    public ReadOptions With(string key, IReadOnlyList<string> values)
    {
        ReadOptions next = this with { Given = new Dictionary<string, IReadOnlyList<string>>(Given) { [key] = values } };
        string value = values is [string only] ? only : string.Join(", ", values);
        return (key, value.Trim().ToLowerInvariant()) switch
        {
            ("columns", not "") => next with { Columns = values },
            ("missing", _) => next with { Missing = values },
            ("numeric", _) => next with { Numeric = values },
            ("exact", _) => next with { Exact = values },
            ("sheet", not "") => next with { Sheet = value },
            ("header", "true" or "yes") => next with { Header = true },
            ("header", "false" or "no") => next with { Header = false },
            ("skip", string text) when int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out int lines) =>
                next with { Skip = lines },
            ("delimiter", _) when Delimiters.Parse(value) is byte delimiter => next with { Delimiter = delimiter },
            ("encoding", string name) when TextDecoding.Find(name) is Encoding encoding => next with { Encoding = encoding },
            ("decimal", "point" or "dot" or ".") => next with { Decimal = DecimalMark.Point },
            ("decimal", "comma" or ",") => next with { Decimal = DecimalMark.Comma },
            ("dates", "dmy") => next with { Dates = DateOrder.DayFirst },
            ("dates", "mdy") => next with { Dates = DateOrder.MonthFirst },
            ("dates", "ymd") => next with { Dates = DateOrder.YearFirst },
            ("earliest_year", { Length: 4 } text) when int.TryParse(text, CultureInfo.InvariantCulture, out int year)
                && year is >= 1000 and <= 9900 =>
                next with { EarliestYear = year },
            ("format", "feather" or "arrow" or "ipc") => next with { Format = FileFormat.Arrow },
            ("format", "csv" or "tsv") => next with { Format = FileFormat.Delimited },
            ("format", "libsvm" or "svmlight") => next with { Format = FileFormat.Libsvm },
            ("format", "arff") => next with { Format = FileFormat.Arff },
            ("format", "json" or "jsonl" or "ndjson") => next with { Format = FileFormat.JsonLines },
            ("format", "parquet") => next with { Format = FileFormat.Parquet },
            ("format", "xlsx" or "xls") => next with { Format = FileFormat.Excel },
            _ => throw Refuse(key, value),
        };
    }

    private static InputException Refuse(string key, string value) =>
        new(Keys.FirstOrDefault(known => known.Key == key).Help is string help
            ? $"data.{key} cannot be {MessageText.Quote(value)}. {help}"
            : $"There is no reading setting {MessageText.Quote(key)}. {MessageText.Suggest(key, Keys.Select(known => known.Key))}");
}
