using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using MathNet.Numerics.Distributions;

namespace DistOpt.Core.Validation;

/// <summary>Asks a fit to meet its requirements on new rows too, with a joint chance over <see cref="Outlook.Aim"/>.</summary>
/// <param name="Validator">Estimates the fit's models on new rows.</param>
/// <param name="Caution">How many times their size the standard errors are taken to be. A certificate needs more than 1.</param>
internal sealed record NewRowAim(Validator Validator, double Caution = 1)
{
    /// <summary>
    /// The total risk that a fit keeps to. It is under 1 − <see cref="Outlook.Aim"/>, since picking the best of many noisy iterates
    /// flatters it, and since the rows on which a rule is checked later are a sample too.
    /// </summary>
    public const double Risk = 0.07;

    // A fixed margin leaves some of a bound's room: with none, only a constant model is left.
    private const double MostOfRoom = 0.85;

    // A model that is to be certified keeps this many standard errors between its validation value and the value that just passes.
    private const double ErrorsToPass = 2;

    public HeldOutRows Rows => Validator.Rows;

    /// <summary>The aim of a model that nearly always passes a certificate, of whose rows it knows only their number.</summary>
    public NewRowAim ForCertificate(double confidence, long certificationRows)
    {
        // In variances of a validation value, a certification value has this.
        double variance = (double)Rows.Counts.TotalRows / Math.Max(certificationRows, 1);
        double margin = (Normal.InvCDF(0, 1, confidence) * Math.Sqrt(variance)) + (ErrorsToPass * Math.Sqrt(1 + variance));
        return this with { Caution = margin / Normal.InvCDF(0, 1, 1 - Risk) };
    }

    public RequirementEstimate Estimate(Requirement requirement, ValidationEstimate validation) =>
        Rows.Estimate(requirement, validation).Inflated(Caution * Caution);

    /// <summary>
    /// For a method that cannot move its margins as it goes: the requirements on the training sums plus a first fit's optimism, each
    /// with an equal share of the risk.
    /// </summary>
    public CompiledRequirement[] FixedMargins(RateProblem problem, double[] sums, ValidationEstimate validation)
    {
        double[] optimism = [.. sums.Select((sum, i) => Rows.Shares[i] > 0 ? (validation.Sums[i] / Rows.Shares[i]) - sum : 0)];
        double z = Normal.InvCDF(0, 1, 1 - (Risk / Math.Max(problem.Requirements.Length, 1)));
        return Array.ConvertAll(problem.Requirements, compiled =>
        {
            (Requirement rule, RequirementEstimate estimate) = (compiled.Requirement, Estimate(compiled.Requirement, validation));
            (Func<int, double> pooled, double sides) = (estimate.Pooled(), rule.ComparesGroups && !rule.HasReferenceGroup ? 2 : 1);
            return compiled with
            {
                Rates = compiled.Rates.Shifted(optimism),
                Allowances = [.. estimate.Tightened(z).Allowances.Select((allowance, g) =>
                    Math.Min(allowance, MostOfRoom * rule.Room() * (rule.Aggregate == Aggregate.Ratio ? pooled(g) : 1) / sides))],
            };
        });
    }
}
