using System.Globalization;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace DistOpt.Training.Reports;

/// <summary>A line plot as SVG. Its words are the program's own: users' text belongs in the caption, where it is escaped.</summary>
internal sealed class Plot
{
    private static readonly OxyColor Muted = OxyColor.FromRgb(0x56, 0x61, 0x70);
    private static readonly OxyColor Faint = OxyColor.FromRgb(0xE6, 0xEA, 0xEF);

    private readonly PlotModel _model = new()
    {
        Culture = CultureInfo.InvariantCulture,
        DefaultFont = "Helvetica, Arial, sans-serif",
        DefaultFontSize = 13,
        Background = OxyColors.White,
        TextColor = Muted,
        PlotAreaBorderColor = Muted,
        PlotAreaBorderThickness = new OxyThickness(0, 0, 0, 1),
        Padding = new OxyThickness(16, 10, 18, 6),
    };

    private readonly Unit _across;
    private readonly Unit _up;

    public Plot(string acrossTitle, Unit across, string? upTitle, Unit up)
    {
        (_across, _up) = (across, up);
        _model.Axes.Add(CreateAxis(AxisPosition.Bottom, acrossTitle, across));
        _model.Axes.Add(CreateAxis(AxisPosition.Left, upTitle, up));
    }

    public static OxyColor Blue { get; } = OxyColor.FromRgb(0x1F, 0x5F, 0xA8);

    public static OxyColor Amber { get; } = OxyColor.FromRgb(0xA2, 0x53, 0x0A);

    public static OxyColor Teal { get; } = OxyColor.FromRgb(0x0B, 0x70, 0x78);

    public static OxyColor Red { get; } = OxyColor.FromRgb(0xA8, 0x23, 0x1B);

    /// <summary>Points with no value are left out. A line with a title enters the legend, unless it has no points.</summary>
    public Plot Line(
        IEnumerable<(double X, double? Y)> points, OxyColor color, LineStyle style,
        MarkerType marker = MarkerType.None, string? title = null)
    {
        // OxyPlot clips a legend to its own guess at the text's width, and the reader's font may be wider.
        string? padded = title is null ? null : title + "\u00A0\u00A0\u00A0";
        var line = new LineSeries { Title = padded, Color = color, LineStyle = style, StrokeThickness = 1.75 };
        (line.MarkerType, line.MarkerFill, line.MarkerSize) = (marker, color, 4);
        line.Points.AddRange(points.Where(point => double.IsFinite(point.Y ?? double.NaN))
            .Select(point => new DataPoint(_across.Factor * point.X, _up.Factor * point.Y!.Value)));
        if (line.Points.Count == 0)
        {
            return this;
        }

        _model.Series.Add(line);
        if (title is not null && _model.Legends.Count == 0)
        {
            _model.Legends.Add(new Legend
            {
                LegendPlacement = LegendPlacement.Outside,
                LegendPosition = LegendPosition.TopLeft,
                LegendOrientation = LegendOrientation.Horizontal,
                LegendSymbolLength = 28,
                LegendItemSpacing = 24,
                LegendPadding = 14,
            });
        }

        return this;
    }

    /// <summary>Shades the area between two curves.</summary>
    public Plot Band(IEnumerable<(double X, double Low, double High)> points, OxyColor color)
    {
        var area = new AreaSeries { Color = OxyColors.Transparent, Fill = OxyColor.FromAColor(0x30, color), StrokeThickness = 0 };
        foreach ((double x, double low, double high) in points)
        {
            area.Points.Add(new DataPoint(_across.Factor * x, _up.Factor * low));
            area.Points2.Add(new DataPoint(_across.Factor * x, _up.Factor * high));
        }

        _model.Series.Add(area);
        return this;
    }

    /// <summary>Labels the horizontal axis with other words than its numbers, which need more room.</summary>
    public Plot Across(Func<double, string> label)
    {
        (_model.Axes[0].LabelFormatter, _model.Axes[0].IntervalLength) = (label, 130);
        return this;
    }

    /// <summary>
    /// An <c>svg</c> element that scales with its container. The <paramref name="id"/> must be unique on its page.
    /// </summary>
    public string ToSvg(string id, int width, int height)
    {
        string svg = SvgExporter.ExportToString(_model, width, height, isDocument: false);
        string body = svg[(svg.IndexOf('>', svg.IndexOf("<svg", StringComparison.Ordinal)) + 1)..]
            .Replace("id=\"clipPath", $"id=\"{id}-", StringComparison.Ordinal)
            .Replace("#clipPath", $"#{id}-", StringComparison.Ordinal);
        return FormattableString.Invariant($"<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\">{body}");
    }

    private static LinearAxis CreateAxis(AxisPosition position, string? title, Unit unit) => new()
    {
        Position = position,
        Title = title,
        LabelFormatter = value => value.ToString("#,0.####", CultureInfo.InvariantCulture) + (unit == Unit.Percent ? "%" : ""),
        IntervalLength = position == AxisPosition.Left ? 32 : 60,
        MajorGridlineStyle = position == AxisPosition.Left ? LineStyle.Solid : LineStyle.None,
        MajorGridlineColor = Faint,
        TickStyle = position == AxisPosition.Left ? TickStyle.None : TickStyle.Outside,
        TicklineColor = Muted,
        MinorTickSize = 0,
        MinimumPadding = 0.04,
        MaximumPadding = 0.04,
        MinimumRange = 0.004 * unit.Factor,
        AxisTitleDistance = position == AxisPosition.Left ? 18 : 8,
    };
}
