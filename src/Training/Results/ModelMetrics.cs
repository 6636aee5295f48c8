using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Validation;

namespace DistOpt.Training.Results;

/// <summary>One model on each part of a job's rows.</summary>
/// <param name="Train">On the training rows.</param>
/// <param name="Validation">The estimate for new rows, if there is one.</param>
/// <param name="Test">On the test rows, if there are any.</param>
internal sealed record ModelMetrics(SplitMetrics Train, SplitMetrics? Validation, SplitMetrics? Test)
{
    /// <summary>What <see cref="Validation"/> was read from.</summary>
    public ValidationEstimate? Estimate { get; init; }

    public ObjectiveResult Objective(Objective objective) => Train.Objective(objective, Test) with { Validation = Validation?.Value };

    public RequirementResult[] Requirements(bool withIntervals = false) =>
    [
        .. (Train with { WithIntervals = withIntervals }).Requirements(Test is null ? null : Test with { WithIntervals = withIntervals })
            .Select((requirement, r) => requirement with { Validation = Validated(r) }),
    ];

    private Measurement? Validated(int requirement) =>
        Validation is null
            ? null
            : (Validation with { Sums = Estimate?.SumsFor(Validation.Compiled[requirement]) ?? Validation.Sums }).Measure(requirement);
}
