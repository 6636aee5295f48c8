using System.Globalization;
using System.Text;
using System.Text.Json;
using DistOpt.Core;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Predictions;

/// <summary>Writes predictions as text. Each method returns the number of rows.</summary>
internal static class TextPredictions
{
    /// <summary>If the table is refused at its start, not even the header is written.</summary>
    public static long WriteCsv(this PredictionTable table, Stream stream, CancellationToken cancellation)
    {
        // Not disposed, which would flush it after a failure.
        var csv = new StreamWriter(stream, new UTF8Encoding(false), 1 << 16);
        OutputColumn[] columns = table.Columns;
        csv.Write(string.Join(',', columns.Select(column => CsvText.Field(column.Name))) + "\n");
        Span<char> digits = stackalloc char[32];
        (long total, string? escaped) = (0, null);
        foreach (int rows in table.Batches(cancellation))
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
                        string text = columns[column].Text!(row);
                        escaped ??= columns[column].IsKept && CsvText.IsFormula(text) ? text : null;
                        csv.Write(CsvText.Field(text));
                    }

                    csv.Write(column == columns.Length - 1 ? '\n' : ',');
                }
            }

            total += rows;
        }

        csv.Flush();
        WarnOfEscapes(table, escaped);
        return total;
    }

    /// <summary>Writes an array with an object for each row.</summary>
    public static long WriteJson(this PredictionTable table, Utf8JsonWriter json, CancellationToken cancellation)
    {
        long total = 0;
        json.WriteStartArray();
        foreach (int rows in table.Batches(cancellation))
        {
            for (int row = 0; row < rows; row++)
            {
                json.WriteStartObject();
                foreach (OutputColumn column in table.Columns)
                {
                    if (column.Number is { } number)
                    {
                        json.WriteNumber(column.Name, number(row));
                    }
                    else
                    {
                        json.WriteString(column.Name, column.Text!(row));
                    }
                }

                json.WriteEndObject();
            }

            total += rows;
        }

        json.WriteEndArray();
        return total;
    }

    private static void WarnOfEscapes(PredictionTable table, string? cell)
    {
        const string Reason = "written after an apostrophe, so that a spreadsheet does not run it as a formula.";
        table.Warnings.AddRange(table.Columns.SelectMany(column => column.Dictionary?.Values ?? []).Where(CsvText.IsFormula)
            .Select(name => new Warning("escaped-label", $"The label {MessageText.Quote(name)} is {Reason}")));
        if (cell is not null)
        {
            table.Warnings.Add(new("escaped-cell", $"A kept cell such as {MessageText.Quote(cell)} is {Reason} --json gives it as it is."));
        }
    }
}
