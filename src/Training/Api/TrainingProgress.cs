using DistOpt.Core.Results;

namespace DistOpt;

/// <summary>Where a fit stands, by its latest count of all the training rows.</summary>
public sealed class TrainingProgress
{
    private readonly JobResult _snapshot;

    internal TrainingProgress(JobResult snapshot) => _snapshot = snapshot;

    /// <summary>The steps taken so far.</summary>
    public long Steps => _snapshot.Steps;

    /// <summary>The steps planned, if known. The method may revise it.</summary>
    public long? StepLimit => _snapshot.StepLimit;

    /// <summary>The objective's value; null before the first count.</summary>
    public double? Objective => _snapshot.Objective?.Train;

    /// <summary>The most by which a bound is missed; null before the first count.</summary>
    public double? Violation => _snapshot.Violation;
}
