using DistOpt.Core;

namespace DistOpt.Coordinator.Terminal;

/// <summary>Aligned columns that read the same on a terminal and in a pipe. The first is set left, the others right.</summary>
internal sealed class TextTable(params string[] header)
{
    private readonly List<string[]> _rows = [header];

    /// <summary>How many columns, from the first, hold text and are set left.</summary>
    public int TextColumns { get; init; } = 1;

    public void Add(params string[] cells) => _rows.Add(Array.ConvertAll(cells, MessageText.Printable));

    public void WriteTo(Output output)
    {
        int[] widths = [.. Enumerable.Range(0, _rows.Max(row => row.Length))
            .Select(column => _rows.Max(row => column < row.Length ? row[column].Length : 0))];
        foreach (string[] row in _rows)
        {
            IEnumerable<string> cells = row.Select((cell, i) => i < TextColumns ? cell.PadRight(widths[i]) : cell.PadLeft(widths[i]));
            output.Line(string.Join("  ", cells).TrimEnd());
        }
    }
}
