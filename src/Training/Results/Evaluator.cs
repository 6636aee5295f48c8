using DistOpt.Core.Rates;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets;
using DistOpt.Training.Runs;

namespace DistOpt.Training.Results;

/// <summary>Counts models against a job's objective and requirements, on each part of its rows.</summary>
internal sealed class Evaluator : IDisposable
{
    private readonly PreparedJob _job;
    private readonly SplitMetrics _train;
    private readonly SplitMetrics? _test;
    private readonly OpenSplit? _testRows;

    public Evaluator(PreparedJob job)
    {
        _job = job;
        _train = new SplitMetrics(job.Problem.Goal, job.Problem.Requirements, []);
        if (job.Data.Test is { } test)
        {
            _test = SplitMetrics.Of(new RateCompiler(job.Data.Strata, test.Counts, Layout), job.Spec.Objective, job.Spec.Requirements, []);
            _testRows = new OpenSplit(test, job.Problem.Architecture, Layout);
        }
    }

    private SumLayout Layout => _job.Problem.Layout;

    public (SplitMetrics Train, SplitMetrics? Test) Count(Fit fit)
    {
        double[] answer = _job.ParametersOf(fit), sums = fit.Sums;
        if (Layout.HasAuc)
        {
            using OpenSplit rows = _job.OpenTrainingRows();
            sums = rows.Measure(answer);
        }

        return (_train with { Sums = sums }, _test is null ? null : _test with { Sums = _testRows!.Measure(answer) });
    }

    public (SplitMetrics Train, SplitMetrics? Test) CountConstant(int decided) => (
        _train with { Sums = Layout.SumsOf(_job.Data.Train.Counts, _ => decided) },
        _test is null ? null : _test with { Sums = Layout.SumsOf(_job.Data.Test!.Counts, _ => decided) });

    /// <summary>
    /// The one look at the certification rows. Every group that the other rows have is listed, if only as undefined.
    /// </summary>
    public SplitMetrics CountCertificationRows(Fit fit, Split split)
    {
        StratumCounts others = _job.Data.Train.Counts;
        others = _job.Data.Test is { } test
            ? others with { Rows = [.. others.Rows.Zip(test.Counts.Rows, (a, b) => a + b)] }
            : others;
        using var rows = new OpenSplit(split, _job.Problem.Architecture, Layout);
        double[] sums = split.Counts.TotalRows > 0 ? rows.Measure(_job.ParametersOf(fit)) : new double[Layout.Count];
        var compiler = new RateCompiler(_job.Data.Strata, split.Counts, Layout, others);
        return SplitMetrics.Of(compiler, _job.Spec.Objective, _job.Spec.Requirements, sums) with { WithIntervals = true };
    }

    public void Dispose() => _testRows?.Dispose();
}
