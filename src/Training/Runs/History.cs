using System.Globalization;
using System.Text;
using DistOpt.Core.Learners;
using DistOpt.Core.Rates;
using DistOpt.Core.State;

namespace DistOpt.Training.Runs;

/// <summary>A fit's values at one of its checks. A value is NaN where its rate is undefined.</summary>
internal sealed record HistoryPoint(
    long Step, double DataPasses, double Objective, double Violation, IReadOnlyList<double> Requirements);

/// <summary>The curves of a fit, as the user's own quantities. Long runs are thinned, so that it stays small.</summary>
internal sealed class History(RateProblem problem) : ICheckpointable
{
    private const int MostPoints = 1024;
    private const int LeadingColumns = 4;

    private List<HistoryPoint> _points = [];
    private long _spacing = 1;

    /// <summary>A copy, safe to hand to another thread.</summary>
    public IReadOnlyList<HistoryPoint> Points => [.. _points];

    /// <summary>Adds a learner's latest check, which was made at <paramref name="step"/>.</summary>
    public void Record(LearnerProgress progress, long step, bool isLast)
    {
        if (_points.Count > 0 && step < _points[^1].Step + _spacing && !isLast)
        {
            return;
        }

        double[] sums = progress.CheckedSums;
        double[] values =
            Array.ConvertAll(problem.Requirements, requirement => requirement.Value(requirement.Rates.Evaluate(sums)));
        _points.Add(new HistoryPoint(step, progress.DataPasses, problem.Goal.Evaluate(sums)[0], problem.ViolationAt(sums), values));
        if (_points.Count > MostPoints)
        {
            _points = [.. _points.Where((_, index) => index % 2 == 0)];
            _spacing = Math.Max(2 * _spacing, step / _points.Count);
        }
    }

    /// <summary>Requirements are numbered, not quoted, so that no text of the user's reaches a spreadsheet.</summary>
    public string ToCsv()
    {
        var csv = new StringBuilder("step,data_passes,objective,violation");
        for (int r = 1; r <= problem.Requirements.Length; r++)
        {
            csv.Append(CultureInfo.InvariantCulture, $",requirement_{r}");
        }

        foreach (HistoryPoint point in _points)
        {
            IEnumerable<string> strata =
                Flatten(point).Select(value => double.IsFinite(value) ? value.ToString("G10", CultureInfo.InvariantCulture) : "");
            csv.Append('\n').AppendJoin(',', strata);
        }

        return csv.Append('\n').ToString();
    }

    public void SaveOrLoad(Archive archive)
    {
        _spacing = archive.Value("spacing", _spacing);
        double[] table = archive.Values<double>("points", [.. _points.SelectMany(Flatten)]);
        if (archive.Restoring)
        {
            _points = [.. table.Chunk(LeadingColumns + problem.Requirements.Length)
                .Select(row => new HistoryPoint((long)row[0], row[1], row[2], row[3], row[LeadingColumns..]))];
        }
    }

    private static double[] Flatten(HistoryPoint point) =>
        [point.Step, point.DataPasses, point.Objective, point.Violation, .. point.Requirements];
}
