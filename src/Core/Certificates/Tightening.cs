using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using MathNet.Numerics.Distributions;

namespace DistOpt.Core.Certificates;

/// <summary>
/// How far inside its bounds a model must train to pass its certificate: the width of the limits to come, plus z standard
/// errors of the difference between a training rate and a certification rate. This decides how often certification succeeds,
/// never whether a certificate is true. Of the certification rows it knows only their number.
/// </summary>
internal static class Tightening
{
    // The chance of failing the certificate that is planned for, over all requirements and groups. The true chance is
    // higher, because a fitted model's training rates flatter it.
    private const double PlannedFailure = 0.01;

    // Training keeps some of a bound's room whatever the certificate needs: with none, only a constant model is left.
    private const double MostOfRoom = 0.85;

    // Where no model could pass on so few rows, a larger margin would cost much and buy nothing.
    private const double ShareIfHopeless = 0.5;

    // A stricter model predicts fewer positives than the pilot, and precision is taken over those.
    private const double PositivesKept = 0.75;

    /// <param name="problem">The job as the user stated it.</param>
    /// <param name="pilot">The training sums of a model fitted to it, for the rates to expect.</param>
    /// <param name="certificationRows">How many rows were set aside.</param>
    /// <param name="confidence">The level asked.</param>
    /// <param name="margin">The share of each allowance to apply.</param>
    public static CompiledRequirement[] Of(
        RateProblem problem, double[] pilot, long certificationRows, double confidence, double margin)
    {
        double risk = Certification.RiskOfEach(confidence, [.. problem.Requirements.Select(compiled => compiled.Requirement)]);
        double proportion = (double)certificationRows / problem.Rows;
        Evidence[] expected = Array.ConvertAll(problem.Requirements, compiled =>
        {
            var training = Evidence.Of(compiled, pilot, risk);
            double scale = proportion * (compiled.Rates.Denominators.IsConstant ? 1 : PositivesKept);
            return training with { Rows = Array.ConvertAll(training.Rows, rows => scale * rows) };
        });
        int chances = expected.Sum(evidence => Math.Max(evidence.Rates.Length - (evidence.Compares ? evidence.Sets.Length : 0), 1));

        // The training rate is noisy too, with 1/proportion times the rows.
        double z = Normal.InvCDF(0, 1, 1 - (PlannedFailure / chances)) * Math.Sqrt(1 + proportion);
        double[][] allowances = Array.ConvertAll(expected, evidence =>
            evidence.Compares ? [.. evidence.Sets.SelectMany(set => ForBand(evidence.Only(set), z))] : ForOneSide(evidence, z));
        return [.. problem.Requirements.Zip(allowances, (compiled, full) =>
            compiled with { Allowances = [.. full.Select(each => margin * each)] })];
    }

    // Training aims at the rate nearest to the bound that still passes when it is z standard errors unlucky.
    private static double[] ForOneSide(Evidence expected, double z) => [.. expected.Rows.Zip(expected.Limits, (rows, limits) =>
    {
        (bool isCap, double bound) = (expected.Requirement.IsCap, expected.Requirement.Bound);
        double room = isCap ? Math.Min(bound, limits.Most) : Math.Max(limits.Most - bound, 0);
        return rows == 0 || Fails(0)
            ? ShareIfHopeless * room
            : Math.Min(room - ClopperPearson.Bisect(Fails, 0, room, 1e-4 * room), MostOfRoom * room);

        bool Fails(double distanceFromIdeal)
        {
            double rate = isCap ? distanceFromIdeal : limits.Most - distanceFromIdeal, error = z * limits.StandardError(rate, rows);
            return isCap
                ? limits.Upper(Math.Min(rate + error, limits.Most), rows, expected.Risk) > bound
                : limits.Lower(Math.Max(rate - error, 0), rows, expected.Risk) < bound;
        }
    })];

    private static double[] ForBand(Evidence expected, double z)
    {
        // The largest allowance that groups with equal rates could all have.
        double bound = expected.Requirement.Bound;
        double room = expected.Requirement.Aggregate == Aggregate.Gap
            ? bound / 2
            : expected.Pooled * expected.Requirement.Room() / (1 + bound);
        if (!expected.AtBest.Certifies)
        {
            return Array.ConvertAll(expected.Rows, _ => ShareIfHopeless * room);
        }

        // Two groups' errors add in squares, so each takes less than z of its own.
        double[] errors = [.. expected.Rates.Select((rate, g) => expected.Limits[g].StandardError(rate, expected.Rows[g]))];
        double share = errors.Max() > 0 ? double.Hypot(errors.Max(), errors.Min()) / (errors.Max() + errors.Min()) : 0;
        double[] allowances = [.. errors.Select((error, g) => HalfWidth(expected, g) + (z * share * error))];

        // Only sums over pairs of groups matter, so a small group may hand part of its allowance to all the others.
        int widest = Array.IndexOf(allowances, allowances.Max());
        double next = allowances.Where((_, g) => g != widest).Max();
        double handed = Math.Clamp(allowances[widest] - (MostOfRoom * room), 0, (allowances[widest] - next) / 2);
        return [.. allowances.Select((allowance, g) =>
            Math.Min(g == widest ? allowance - handed : allowance + handed, MostOfRoom * room))];
    }

    private static double HalfWidth(Evidence expected, int g) =>
        (expected.Upper(g, expected.Risk / 2) - expected.Lower(g, expected.Risk / 2)) / 2;
}
