using DistOpt.Core;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Features;

/// <summary>What a column holds.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Type">How training would read it.</param>
/// <param name="Missing">How many cells have no usable value.</param>
/// <param name="Distinct">How many values it has; null if there are too many to count.</param>
/// <param name="Values">The commonest values first; empty if there are too many.</param>
/// <param name="LooksLikeId">Whether it seems to number or name the rows.</param>
internal sealed record ColumnProfile(
    string Name, ColumnType Type, long Missing, int? Distinct, IReadOnlyList<(string Text, long Rows)> Values, bool LooksLikeId)
{
    /// <summary>The least and the greatest number or date.</summary>
    public (string Least, string Greatest)? Range { get; init; }
}

/// <summary>How a table is read, for someone who has no job yet.</summary>
internal sealed record TableProfile(long Rows, bool HasHeader, IReadOnlyList<ColumnProfile> Columns, ReadDiagnostics Diagnostics)
{
    public IReadOnlyList<string> Notes => Diagnostics.Notes;

    public IReadOnlyList<Warning> Warnings => Diagnostics.Warnings;

    /// <summary>
    /// For a LIBSVM file, whose only column is the label: how many features it uses, and how many values they have.
    /// </summary>
    public (int Features, long Values)? Sparse { get; init; }

    /// <summary>Best first.</summary>
    public IReadOnlyList<string> LikelyLabels => RoleGuess.Labels(Columns);

    /// <summary>Best first.</summary>
    public IReadOnlyList<string> LikelyGroups => RoleGuess.Groups(Columns, LikelyLabels is [string label, ..] ? label : null);

    /// <summary>Reads every row. Throws <see cref="InputException"/> if the file is malformed.</summary>
    public static TableProfile Of(TableSource source, CancellationToken cancellation)
    {
        var diagnostics = new ReadDiagnostics();
        (Header header, TableStatistics tally, Dictionary<double, long>[] counts) = Scan(source, [], diagnostics, cancellation);
        ColumnStatistics[] columns = tally.Columns;
        diagnostics.Warnings.AddRange(
            columns.Select(column => column.Ambiguity()).OfType<string>().Select(text => new Warning("ambiguous-notation", text)));
        Array.ForEach(columns, column => column.WarnOfOddCells(diagnostics));
        diagnostics.NoteMissingWords();

        // As in training, columns that prove to be text are read again for the spelling of their numbers.
        if (columns.Where(column => column.NeedsSpellings).Select(column => column.Name).ToHashSet() is { Count: > 0 } texts)
        {
            (header, tally, counts) = Scan(source, texts, new ReadDiagnostics(), cancellation);
            columns = tally.Columns;
        }

        (SparseColumns? sparse, long values) = tally.Sparse.Fit(new HashSet<int>());
        return new TableProfile(tally.Rows, header.InFile, [.. columns.Zip(counts, Describe)], diagnostics)
        {
            Sparse = header.IsSparse ? (sparse?.Indices.Length ?? 0, values) : null,
        };
    }

    private static (Header Header, TableStatistics Tally, Dictionary<double, long>[] Counts) Scan(
        TableSource source, HashSet<string> texts, ReadDiagnostics diagnostics, CancellationToken cancellation)
    {
        (Header? header, TableStatistics? tally, Dictionary<double, long>[] counts) = (null, null, []);
        foreach (Table table in source.Open(ReadHints.None, diagnostics))
        {
            if (header is null || tally is null)
            {
                header = table.Header;
                tally = new TableStatistics([.. header.Names.Select(name => new ColumnStatistics(name, table.MatchingOf(name)))]);
                counts = [.. header.Names.Select(_ => new Dictionary<double, long>())];
            }

            Slot[] slots = [.. table.RequireEach(header.Names, "which the first file has").Select((column, place) =>
                new Slot(column, header.IsSparse || header.IsCategorical(place) || texts.Contains(header.Names[place])))];
            foreach (RecordBatch batch in table.Read(new Selection(slots, header.IsSparse)))
            {
                cancellation.ThrowIfCancellationRequested();
                tally.Add(batch, table, _ => true);
                Count(batch, counts);
            }
        }

        return header is null || tally is null ? throw new InputException($"{source.Name} is empty.") : (header, tally, counts);
    }

    // Stops at more values than a label may have.
    private static void Count(RecordBatch batch, Dictionary<double, long>[] counts)
    {
        for (int row = 0; row < batch.Rows; row++)
        {
            ReadOnlySpan<double> cells = batch.Row(row);
            for (int slot = 0; slot < cells.Length; slot++)
            {
                double value = batch.WordAt(cells[slot])?.Value ?? cells[slot];
                if (double.IsFinite(value) && counts[slot].Count <= Limits.Classes)
                {
                    counts[slot][value] = counts[slot].GetValueOrDefault(value) + 1;
                }
            }
        }
    }

    private static ColumnProfile Describe(ColumnStatistics column, Dictionary<double, long> counts)
    {
        Func<double, string> spell = column.IsDates ? DateText.Spell : TextKey.Spell;
        IEnumerable<(string Text, long Rows)>? values =
            counts.Count > Limits.Classes ? null : counts.Select(pair => (spell(pair.Key), pair.Value));
        if (column.Type == ColumnType.Text)
        {
            values = column.Vocabulary is null
                ? null
                : values?.Concat(column.Vocabulary.Levels.Select(level => (level.Name, level.Rows)));
        }

        (string Text, long Rows)[]? sorted =
            values?.OrderByDescending(value => value.Rows).ThenBy(value => value.Text, StringComparer.Ordinal).ToArray();
        return new ColumnProfile(column.Name, column.Type, column.Missing, sorted?.Length, sorted ?? [], column.LooksLikeId)
        {
            Range = column.Type is ColumnType.Number or ColumnType.Date
                ? (spell(column.Values.Least), spell(column.Values.Greatest))
                : null,
        };
    }
}
