using DistOpt.Core;
using DistOpt.Core.Certificates;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Training.Reports;
using static System.FormattableString;

namespace DistOpt.Training.Results;

/// <summary>Each requirement's certificate, and for those that fail, what it would take.</summary>
internal static class Certificates
{
    private const int MostGroupsNamed = 4;
    private const int ExactRows = 1000;

    // A rate that would take this many times the rows at hand needs a wider margin, not more rows.
    private const int Unreasonable = 100;

    /// <summary>What a certificate covers.</summary>
    /// <param name="entity">The column that marks one entity's rows, if any.</param>
    public static string Assumption(string? entity) => entity is null
        ? "This assumes that new rows are drawn independently, as these were, and covers the groups listed."
        : $"This assumes that new values of {MessageText.Quote(entity)} are drawn independently, as these were. It covers one row "
            + "taken at random from each, so all count equally however many rows they have, in the groups listed.";

    /// <param name="metrics">One model on unweighted rows that had no part in making it.</param>
    /// <param name="confidence">The level at which all the limits hold together.</param>
    /// <param name="tableRows">How many rows the table has that they were drawn from, without its test rows.</param>
    /// <param name="entity">If given, those rows are one for each value of this column.</param>
    /// <param name="wasChosen">
    /// Whether these rows chose the model, as the last to pass of a sequence fixed beforehand. Only the stated bounds are then proven.
    /// </param>
    public static CertificateResult[] Of(
        SplitMetrics metrics, double confidence, long tableRows, string? entity, bool wasChosen = false) =>
        [.. Certification.Limits(metrics.Compiled, metrics.Sums, confidence).Zip(metrics.Compiled, (found, compiled) =>
        {
            double? limit = double.IsNaN(found.Limit) ? null : found.Limit;
            if (found.Certified)
            {
                return new CertificateResult(true, wasChosen ? compiled.Requirement.Bound : limit, [], null);
            }

            CertificateResult refusal = Refusal(compiled, found.Evidence, limit, entity is null ? tableRows : null);
            return entity is null || refusal.Shortfalls.Count == 0
                ? refusal
                : refusal with { Reason = $"{refusal.Reason} All the rows of one {MessageText.Quote(entity)} count as one." };
        })];

    /// <summary>A certificate's limit to four places, rounded outwards so that it stays true as printed.</summary>
    /// <remarks>It is an upper limit if it certifies from below its bound, or fails from above.</remarks>
    public static double? Printed(RequirementResult requirement) => requirement.Certificate switch
    {
        { Limit: { } limit } when limit == requirement.Bound => limit,
        { Limit: { } limit, Certified: var certified } => Outwards(limit, isCap: certified == (limit < requirement.Bound)),
        _ => null,
    };

    /// <summary>A bound to four places, no tighter than it was.</summary>
    public static double Outwards(double bound, bool isCap) =>
        (isCap ? Math.Ceiling((bound * 1e4) - 1e-9) : Math.Floor((bound * 1e4) + 1e-9)) / 1e4;

    private static CertificateResult Refusal(CompiledRequirement compiled, Evidence evidence, double? limit, long? tableRows)
    {
        if (!evidence.HasGroups)
        {
            return new(
                false, limit, [],
                evidence.Rates.Length == 0 ? "No rows lie under it." : "There is only one group, and nothing to compare it with.");
        }

        // Where the rates seen would never do, the figure is for the model that is easiest to certify.
        bool isBeyond = limit is not null && !compiled.IsMet(evidence.Rates);
        long? seen = isBeyond ? null : evidence.RowsNeeded(), best = evidence.AtBest.RowsNeeded();
        seen = seen > Unreasonable * Math.Max(best ?? 0, evidence.Rows.Max()) ? null : seen;
        long needed = RoundedUp(seen ?? best ?? 0);
        Shortfall[] shortfalls = [.. evidence.Rows
            .Select((rows, g) => new Shortfall(compiled.Rates.Names[g], (long)rows, needed))
            .Where(group => group.Rows < needed).OrderBy(group => group.Rows)];

        string rows = compiled.Requirement.Quantity.Metric == Metric.BalancedAccuracy && limit is not null
            ? "rows"
            : ResultWarnings.RowsUnder(compiled.Requirement.Quantity);
        string each = compiled.Requirement.By.Count > 0 ? " in each group" : "";
        string ideal = evidence.Compares ? "with all groups alike" : "by the safest model";
        string place = isBeyond ? "beyond" : "too near";
        List<string> reason = seen is null && limit is not null
            ? [$"On these rows it is {Unit.Of(compiled.Requirement).Show(compiled.Value(evidence.Rates))}, {place} the bound."]
            : [];
        if (shortfalls.Length == 0)
        {
            reason.Add(best is null ? "No number of rows can certify this bound: it leaves no room."
                : "More rows would not certify this model: it needs a wider margin.");
            return new(false, limit, [], string.Join(' ', reason));
        }

        reason.Add(seen is null
            ? $"Too few {rows}: even {ideal}, {Count(needed)} are needed{each}."
            : $"Too few {rows}: at the {(each == "" ? "rate" : "rates")} seen, {Count(needed)} are needed{each}.");
        reason.Add($"{string.Join("; ", shortfalls.Take(MostGroupsNamed).Select(Describe))}"
            + (shortfalls.Length > MostGroupsNamed ? Invariant($"; and {shortfalls.Length - MostGroupsNamed} more groups.") : "."));
        if (!evidence.Compares && best < seen && best > shortfalls[0].Rows)
        {
            reason.Add($"Even {ideal}, {Count(RoundedUp(best.Value))} are needed.");
        }

        if ((seen is null ? evidence.AtBest : evidence).GrowthNeeded() is > 1 and double growth)
        {
            reason.Add("At today's mix, the table would need " + (tableRows is { } now
                ? Invariant($"{Count(RoundedUp((long)Math.Ceiling(growth * now)))} rows in all, where it has {now:N0}.")
                : Invariant($"about {Math.Ceiling(10 * growth) / 10:#,0.#} times its rows.")));
        }

        return new(false, limit, shortfalls, string.Join(' ', reason));
    }

    // Small counts are exact. Large ones are estimates, and keep two digits.
    private static long RoundedUp(long rows)
    {
        long unit = rows < ExactRows ? 1 : (long)Math.Pow(10, Math.Floor(Math.Log10(rows)) - 1);
        return (rows + unit - 1) / unit * unit;
    }

    private static string Count(long rows) => Invariant($"{(rows < ExactRows ? "" : "about ")}{rows:N0}");

    private static string Describe(Shortfall group) => (group.Group == "" ? "The certificate" : MessageText.Quote(group.Group))
        + Invariant($" has {group.Rows:N0} and needs {group.Needed - group.Rows:N0} more");
}
