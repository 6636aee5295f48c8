using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using DistOpt.Core;
using DistOpt.Data.Jobs;
using DistOpt.Data.Readers;

namespace DistOpt;

/// <summary>
/// A table to train on or predict for. It is read when it is used, and anew each time. In memory, a cell is a number, text,
/// a boolean, an enum, a date, or null for a missing value.
/// </summary>
public sealed class TabularData
{
    private const string InMemory = "the table in memory";

    private readonly Func<ReadOptions, TableSource> _open;

    private TabularData(Func<ReadOptions, TableSource> open) => _open = open;

    /// <summary>A file in any format that DistOpt reads, or a folder or glob of such files.</summary>
    /// <param name="path">The file, folder or glob.</param>
    /// <param name="settings">Settings for reading, as under <c>data</c> in a job file, such as <c>delimiter</c>.</param>
    /// <exception cref="InputException">A setting is unknown or has a bad value.</exception>
    public static TabularData FromFile(string path, IReadOnlyDictionary<string, string>? settings = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        ReadOptions? own = settings is null ? null : JobFile.ParseReadOptions([.. TrainingOptions.Overrides(settings)]);
        return new TabularData(options => TableSource.FromFiles([path], own ?? options));
    }

    /// <summary>Named arrays or lists of one length, such as <c>("age", ages), ("sex", sexes)</c>.</summary>
    /// <param name="columns">Each column's name and cells.</param>
    /// <exception cref="InputException">The columns differ in length.</exception>
    public static TabularData FromColumns(params (string Name, IList Cells)[] columns)
    {
        ArgumentNullException.ThrowIfNull(columns);
        foreach ((string name, IList cells) in columns)
        {
            ArgumentNullException.ThrowIfNull(cells, nameof(columns));
            if (cells.Count != columns[0].Cells.Count)
            {
                throw new InputException(
                    $"The column {MessageText.Quote(name)} has {cells.Count} cells, but {MessageText.Quote(columns[0].Name)} has "
                    + $"{columns[0].Cells.Count}. Give each column one cell for every row.");
            }
        }

        IEnumerable<int> rows = Enumerable.Range(0, columns is [] ? 0 : columns[0].Cells.Count);
        return FromRows(
            [.. columns.Select(column => column.Name)],
            rows.Select(row => Array.ConvertAll(columns, column => column.Cells[row])));
    }

    /// <summary>
    /// Rows as arrays or lists, such as a <c>float[][]</c>, or a stream of <c>object[]</c> too long to hold at once.
    /// </summary>
    /// <param name="columns">The columns' names.</param>
    /// <param name="rows">Each with one cell for every column.</param>
    public static TabularData FromRows(IReadOnlyList<string> columns, IEnumerable<IList> rows)
    {
        ArgumentNullException.ThrowIfNull(columns);
        ArgumentNullException.ThrowIfNull(rows);
        IEnumerable<object?[]> cells = rows.Select(row => row as object?[] ?? [.. row ?? Array.Empty<object>()]);
        return new TabularData(_ => TableSource.FromRows(InMemory, columns, cells));
    }

    /// <summary>Objects whose public properties are the columns.</summary>
    /// <typeparam name="T">A class, record or anonymous type.</typeparam>
    /// <param name="records">One for each row.</param>
    public static TabularData FromRecords<[DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicProperties)] T>(
        IEnumerable<T> records)
    {
        ArgumentNullException.ThrowIfNull(records);

        // Reflection promises no order, and the model must not depend on its whim.
        PropertyInfo[] properties =
        [
            .. typeof(T).GetProperties(BindingFlags.Public | BindingFlags.Instance)
                .Where(property => property.GetGetMethod() is not null && property.GetIndexParameters() is [])
                .OrderBy(property => property.MetadataToken),
        ];
        return FromRows(
            [.. properties.Select(property => property.Name)],
            records.Select(record => Array.ConvertAll(properties, property => record is null ? null : property.GetValue(record))));
    }

    /// <summary>Files are read by their own settings if they have any, and otherwise by <paramref name="options"/>.</summary>
    internal TableSource Open(ReadOptions options) => _open(options);
}
