using System.Globalization;
using System.Text;
using System.Text.Json;
using DistOpt.Core;
using DistOpt.Data.Features;
using DistOpt.Data.Models;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Predictions;

/// <summary>What is wanted beside each decision.</summary>
internal sealed record PredictionOptions
{
    public const int MostReasons = 1000;

    /// <summary>Columns of the input to copy, by which the decisions can be joined to their rows.</summary>
    public IReadOnlyList<string> Keep { get; init; } = [];

    public bool Probabilities { get; init; }

    /// <summary>How many columns to name for each decision. A cell is empty where fewer pushed towards it.</summary>
    public int Reasons { get; init; }
}

/// <summary>One column of the output, for the rows of one chunk. It holds either text or numbers.</summary>
internal sealed record OutputColumn(Func<int, string>? Text = null, Func<int, float>? Number = null);

/// <summary>A model's decisions on a table, a row for each of its rows: kept columns, prediction, score, probabilities, reasons.</summary>
internal sealed class PredictionTable
{
    private readonly StoredModel _model;
    private readonly TableSource _source;
    private readonly PredictionOptions _options;
    private readonly Predictor _predictor;
    private readonly string[] _names;
    private string? _firstEscaped;

    public PredictionTable(StoredModel model, TableSource source, PredictionOptions options)
    {
        _model = model;
        _source = source;
        _options = options with { Keep = [.. options.Keep.Distinct()] };
        _predictor = new Predictor(model, options.Probabilities, options.Reasons);
        if (options.Reasons > 0 && model.ReasonsWarning is { } warning)
        {
            Warnings.Add(warning);
        }

        string[] own =
        [
            "prediction",
            "score",
            .. Enumerable.Range(0, ProbabilityColumns).Select(k => $"probability_{model.Classes.Names[k]}"),
            .. Enumerable.Range(1, options.Reasons).Select(rank => $"reason_{rank}"),
        ];
        _names = [.. _options.Keep.Select(name => own.Contains(name, StringComparer.OrdinalIgnoreCase) ? Renamed(name) : name), .. own];
    }

    /// <summary>Complete once the table has been written.</summary>
    public List<Warning> Warnings { get; } = [];

    /// <summary>Where the table is one split of many: counts the odd cells, which are then left out of <see cref="Warnings"/>.</summary>
    public EncodingMonitor? Monitor { get; init; }

    private int ProbabilityColumns => _options.Probabilities ? _model.Classes.Count : 0;

    /// <summary>Returns the number of rows. If the table is refused at its start, not even the header is written.</summary>
    public long WriteCsv(Stream stream, CancellationToken cancellation)
    {
        // Not disposed, which would flush it after a failure.
        var csv = new StreamWriter(stream, new UTF8Encoding(false), 1 << 16);
        csv.Write(string.Join(',', _names.Select(CsvText.Field)) + "\n");
        Span<char> digits = stackalloc char[32];
        long total = 0;
        foreach ((int rows, OutputColumn[] columns) in Chunks(cancellation))
        {
            for (int row = 0; row < rows; row++)
            {
                for (int column = 0; column < columns.Length; column++)
                {
                    if (columns[column].Number is { } number)
                    {
                        number(row).TryFormat(digits, out int length, default, CultureInfo.InvariantCulture);
                        csv.Write(digits[..length]);
                    }
                    else
                    {
                        csv.Write(Field(columns[column].Text!(row), isKept: column < _options.Keep.Count));
                    }

                    csv.Write(column == columns.Length - 1 ? '\n' : ',');
                }
            }

            total += rows;
        }

        csv.Flush();
        WarnOfEscapes();
        return total;
    }

    /// <summary>Writes an array with an object for each row, and returns their number.</summary>
    public long WriteJson(Utf8JsonWriter json, CancellationToken cancellation)
    {
        long total = 0;
        json.WriteStartArray();
        foreach ((int rows, OutputColumn[] columns) in Chunks(cancellation))
        {
            for (int row = 0; row < rows; row++)
            {
                json.WriteStartObject();
                for (int column = 0; column < columns.Length; column++)
                {
                    if (columns[column].Number is { } number)
                    {
                        json.WriteNumber(_names[column], number(row));
                    }
                    else
                    {
                        json.WriteString(_names[column], columns[column].Text!(row));
                    }
                }

                json.WriteEndObject();
            }

            total += rows;
        }

        json.WriteEndArray();
        return total;
    }

    // Each chunk is valid until the next.
    private IEnumerable<(int Rows, OutputColumn[] Columns)> Chunks(CancellationToken cancellation)
    {
        foreach (EncodedChunk chunk in _model.Encoder.Encode(_source, _options.Keep, Warnings, Monitor))
        {
            cancellation.ThrowIfCancellationRequested();
            _predictor.Score(chunk.Features);
            yield return (
                chunk.Features.Count,
                [
                    .. Enumerable.Range(0, _options.Keep.Count).Select(kept => new OutputColumn(Text: row => chunk.Kept(row, kept))),
                    new OutputColumn(Text: row => _model.Classes.Names[_predictor.Class(row)]),
                    new OutputColumn(Number: row => _predictor.Decision(row).Score),
                    .. Enumerable.Range(0, ProbabilityColumns)
                    .Select(k => new OutputColumn(Number: row => _predictor.Probabilities(row)[k])),
                    .. Enumerable.Range(0, _options.Reasons).Select(rank => new OutputColumn(Text: row => Reason(row, rank))),
                ]);
        }
    }

    private string Reason(int row, int rank) => _predictor.Reasons(row).Contributions.ElementAtOrDefault(rank) is { Value: > 0 } reason
        ? FeatureSchemas.ColumnName(_model.Encoder, reason.Column)
        : "";

    private string Renamed(string name)
    {
        Warnings.Add(new Warning(
            "renamed-column", $"The kept column {MessageText.Quote(name)} is written as 'input_{name}', as the output has its own."));
        return $"input_{name}";
    }

    private string Field(string text, bool isKept)
    {
        if (isKept && _firstEscaped is null && CsvText.IsFormula(text))
        {
            _firstEscaped = text;
        }

        return CsvText.Field(text);
    }

    private void WarnOfEscapes()
    {
        const string Reason = "written after an apostrophe, so that a spreadsheet does not run it as a formula.";
        Warnings.AddRange(_model.Classes.Names.Where(CsvText.IsFormula)
            .Select(name => new Warning("escaped-label", $"The label {MessageText.Quote(name)} is {Reason}")));
        if (_firstEscaped is not null)
        {
            Warnings.Add(new Warning(
                "escaped-cell", $"A kept cell such as {MessageText.Quote(_firstEscaped)} is {Reason} --json gives it as it is."));
        }
    }
}
