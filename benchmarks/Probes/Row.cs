using System.Globalization;
using Microsoft.ML.Data;

namespace DistOpt.Benchmarks;

/// <summary>A line of a generated table: its numbers, its group and its label.</summary>
internal sealed class Row
{
    public const int Width = 50;

    [VectorType(Width)]
    public float[] Features { get; set; } = [];

    public string Group { get; set; } = "";

    public bool Label { get; set; }

    public static Row[] Read(string path) => [.. File.ReadLines(path).Skip(1).Select(line => line.Split(',')).Select(cells => new Row
    {
        Features = Array.ConvertAll(cells[..Width], cell => float.Parse(cell, CultureInfo.InvariantCulture)),
        Group = cells[Width],
        Label = cells[Width + 1] == "1",
    })];
}
