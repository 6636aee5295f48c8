using DistOpt.Core.Results;

namespace DistOpt;

/// <summary>How a model fares on one requirement.</summary>
public sealed class RequirementOutcome
{
    internal RequirementOutcome(RequirementResult result)
    {
        (Text, Bound, Chance) = (result.Text, result.Bound, result.Chance);
        (SupportedBound, RowsNeeded) = (result.Supported?.Bound, result.Supported?.Rows);
        Train = new RequirementValue(result.Train!);
        Validation = result.Validation is null ? null : new RequirementValue(result.Validation);
        Test = result.Test is null ? null : new RequirementValue(result.Test);
        Certificate = result.Certificate is null ? null : new RequirementCertificate(result.Certificate);
    }

    /// <summary>The requirement as it was written.</summary>
    public string Text { get; }

    /// <summary>The number on its right.</summary>
    public double Bound { get; }

    /// <summary>The estimated probability that it holds in the population that the rows came from.</summary>
    public double? Chance { get; }

    /// <summary>Where that is low: the tightest bound that these rows support at a chance of 0.9.</summary>
    public double? SupportedBound { get; }

    /// <summary>Where that is low: about how many training rows the stated bound would take.</summary>
    public long? RowsNeeded { get; }

    /// <summary>Its value on the training rows.</summary>
    public RequirementValue Train { get; }

    /// <summary>An estimate of its value on new rows, from training rows that the scoring model was not fitted to.</summary>
    public RequirementValue? Validation { get; }

    /// <summary>Its value on the test rows, if there are any.</summary>
    public RequirementValue? Test { get; }

    /// <summary>What can be said of unseen rows, if a confidence was asked.</summary>
    public RequirementCertificate? Certificate { get; }
}

/// <summary>Whether a requirement holds, at the confidence asked, for unseen rows drawn as the training rows were.</summary>
public sealed class RequirementCertificate
{
    internal RequirementCertificate(CertificateResult result) =>
        (IsCertified, Limit, Reason) = (result.Certified, result.Limit, result.Reason);

    /// <summary>Whether <see cref="Limit"/> lies within the requirement's bound.</summary>
    public bool IsCertified { get; }

    /// <summary>The tightest bound that could be certified; null where a group has no rows.</summary>
    public double? Limit { get; }

    /// <summary>If it is not certified: why, and what it would take.</summary>
    public string? Reason { get; }
}

/// <summary>A requirement counted on some rows.</summary>
public sealed class RequirementValue
{
    internal RequirementValue(Measurement measurement)
    {
        (Value, IsMet) = (measurement.Value, measurement.Met);
        Groups = [.. measurement.Groups.Select(group => new GroupValue(group))];
    }

    /// <summary>What stands left of the bound; null if it is undefined.</summary>
    public double? Value { get; }

    /// <summary>Whether the bound holds. It never does where a rate is undefined.</summary>
    public bool IsMet { get; }

    /// <summary>The groups named after <c>by</c>, if any.</summary>
    public IReadOnlyList<GroupValue> Groups { get; }
}

/// <summary>A rate or loss in one group.</summary>
public sealed class GroupValue
{
    internal GroupValue(GroupResult group) => (Name, Rows, Value) = (group.Name, group.Rows, group.Value);

    /// <summary>The group's values, joined by ", ".</summary>
    public string Name { get; }

    /// <summary>The rows under the rate: for recall, the group's positives.</summary>
    public long Rows { get; }

    /// <summary>The rate or loss; null if there are no rows under it.</summary>
    public double? Value { get; }
}
