using System.Globalization;
using System.Text;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace DistOpt.Experiments;

/// <summary>Objective, violation and stationarity against data passes: one CSV file, and plots of each problem's first seed.</summary>
internal static class Curves
{
    // A logarithmic axis has no zero, so feasible points are drawn here.
    private const double Floor = 1e-9;

    private const int MostRecords = 500;

    // Okabe and Ito's colours, which readers with any colour vision can tell apart; grey stands in for their yellow.
    private static readonly string[] Colours =
        ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#888888"];

    private static readonly Chart[] Charts =
    [
        new("objective", false, run => run.Curve, sample => sample.Objective),
        new("violation", true, run => run.Curve, sample => sample.Violation),
        new("stationarity", true, run => run.Curve, sample => sample.Stationarity),
        new("best feasible", false, Thinned, sample => sample.Objective),
    ];

    public static void Write(string folder, string experiment, IReadOnlyList<Comparison> comparisons)
    {
        var csv = new StringBuilder("problem,method,variant,step,data_passes,cpu_seconds,objective,violation,stationarity,seed\n");
        foreach (Comparison comparison in comparisons)
        {
            (Instance instance, IReadOnlyList<Run> runs) = comparison;
            foreach ((MethodConfig by, Sample at) in runs.SelectMany(run => run.Curve.Select(sample => (run.MethodConfig, sample))))
            {
                csv.AppendJoin(',', CsvText.Field(instance.Name), by.Method, CsvText.Field(by.Variant)).Append(
                    CultureInfo.InvariantCulture,
                    $",{at.Step},{at.DataPasses:G6},{at.CpuSeconds:F3},{at.Objective},{at.Violation},{at.Stationarity},{by.Seed}\n");
            }

            foreach (Chart chart in Charts)
            {
                PlotModel plot = Plot($"{experiment} {instance.Name}".Trim(), chart, [.. comparison.ByMethod.Select(seeds => seeds[0])]);
                string file = $"{instance.Name} {chart.Name}.svg".Trim().Replace(' ', '-').ToLowerInvariant();
                AtomicFile.Write(
                    Path.Combine(folder, file),
                    Encoding.UTF8.GetBytes(SvgExporter.ExportToString(plot, 1000, 520, isDocument: true)));
            }
        }

        AtomicFile.Write(Path.Combine(folder, "curves.csv"), Encoding.UTF8.GetBytes(csv.ToString()));
    }

    private static IEnumerable<Sample> Thinned(Run run) =>
        run.Records.Where((_, i) => i % ((run.Records.Count / MostRecords) + 1) == 0)
            .Concat(run.Records.TakeLast(1).Select(last => last with { DataPasses = run.End.DataPasses }));

    private static PlotModel Plot(string title, Chart chart, IReadOnlyList<Run> runs)
    {
        (string name, bool logarithmic, Func<Run, IEnumerable<Sample>> samples, Func<Sample, double?> value) = chart;
        var plot = new PlotModel
        {
            Title = title,
            Background = OxyColors.White,
            Culture = CultureInfo.InvariantCulture,
            DefaultFont = "Helvetica",
            Padding = new OxyThickness(20, 8, 8, 16),
        };
        plot.Legends.Add(new Legend { LegendPlacement = LegendPlacement.Outside, LegendLineSpacing = 8 });
        plot.Axes.Add(
            new LogarithmicAxis { Position = AxisPosition.Bottom, Title = "data passes", MajorGridlineStyle = LineStyle.Dot });
        Axis vertical = logarithmic ? new LogarithmicAxis { StringFormat = "0e0" } : new LinearAxis();
        (vertical.Position, vertical.Title, vertical.MajorGridlineStyle) = (AxisPosition.Left, name, LineStyle.Dot);
        (vertical.MinimumPadding, vertical.MaximumPadding, vertical.AxisTitleDistance) = (0.03, 0.03, 18);
        plot.Axes.Add(vertical);
        foreach ((int index, Run run) in runs.Index())
        {
            var line = new LineSeries
            {
                // OxyPlot has no font to measure, guesses text too narrow, and clips the legend to its guess.
                Title = run.MethodConfig.Label.PadRight(2 * run.MethodConfig.Label.Length),
                StrokeThickness = 1.2,
                Color = OxyColor.Parse(Colours[index % Colours.Length]),
                LineStyle = index < Colours.Length ? LineStyle.Solid : LineStyle.Dash,
            };
            line.Points.AddRange(
                from sample in samples(run)
                let y = value(sample) ?? double.NaN
                where double.IsFinite(y)
                select new DataPoint(sample.DataPasses, logarithmic ? Math.Max(y, Floor) : y));
            line.MarkerType = line.Points.Count < 20 ? MarkerType.Circle : MarkerType.None;
            plot.Series.Add(line);
        }

        return plot;
    }

    private sealed record Chart(
        string Name, bool Logarithmic, Func<Run, IEnumerable<Sample>> Samples, Func<Sample, double?> Value);
}
