using DistOpt.Core;
using DistOpt.Core.Models;
using DistOpt.Core.Monitoring;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Data.Datasets;
using DistOpt.Data.Readers.Values;
using DistOpt.Training.Runs;
using static System.FormattableString;

namespace DistOpt.Training.Audits;

/// <summary><c>audit --over</c>: gathers each row's time and decision from the shards, and watches the requirements over them.</summary>
/// <param name="data">The log, read with its time column.</param>
/// <param name="layout">Where each sum lies.</param>
/// <param name="model">What decides, unless a column does.</param>
/// <param name="decisions">If a column does, each stratum's decision.</param>
internal sealed class LogAudit(Dataset data, SumLayout layout, Model? model, int[]? decisions)
{
    private const double UsualConfidence = 0.95;

    // They are sorted in one process, at 32 bytes each.
    private const int MostRows = 50_000_000;

    public static void RefuseUncovered(IngestPlan plan, IReadOnlyList<Requirement> requirements, double? confidence)
    {
        string? problem = plan.Data switch
        {
            _ when plan.Memberships is [var first, ..] =>
                $"--over counts each row in one group, and {MessageText.Quote(first.Name)} is known only by probability.",
            _ when confidence < 0.5 =>
                Invariant($"At a confidence of {confidence}, most alarms could be false. Did you mean {1 - confidence:0.######}?"),
            _ when requirements.Count == 0 => "--over watches requirements, and there are none. Give one with --require.",
            { Weight: { } weight } => $"--over takes each row as one draw, and these are weighted by {MessageText.Quote(weight)}. "
                + "Give --weight \"\" to watch the unweighted rates.",
            { Entity: { } entity } => $"--over takes the rows as independent, and those that share a value of {MessageText.Quote(entity)} "
                + "are not. Give a log with one row of each, and --entity \"\".",
            _ => null,
        };
        if (problem is not null)
        {
            throw new InputException(problem);
        }

        foreach (Requirement requirement in requirements)
        {
            RequirementWatch.RefuseUncovered(requirement, plan.Data.Costs);
        }
    }

    public async Task<(OverResult Over, WatchResult[] Watches)> RunAsync(
        string column, IReadOnlyList<Requirement> requirements, double? confidence, IJobShards shards, CancellationToken cancellation)
    {
        // Where rows come in copies, that part has one of each.
        Split part = data.Certification ?? data.Train;
        if (part.Counts.TotalRows > MostRows)
        {
            throw new InputException(
                Invariant($"--over takes at most {MostRows:N0} rows, and the log has {part.Counts.TotalRows:N0}. Audit a sample of it."));
        }

        LoggedRow[] rows = await LoggedRowsTask.ReadAllAsync(model, shards.Of(part), part.Shards, (int)part.Counts.TotalRows, cancellation);
        for (int i = 0; decisions is not null && i < rows.Length; i++)
        {
            rows[i] = rows[i] with { Decision = decisions[rows[i].Stratum] };
        }

        double risk = Math.Round(1 - (confidence ?? UsualConfidence), 12);
        Func<double, string> spell = data.TimeIsDate ? DateText.Spell : TextKey.Spell;
        return (
            new OverResult(column, risk),
            await Blocking.Run(() => new DecisionLog(rows, data.Strata, layout).Watch(requirements, risk, spell)));
    }
}
