using DistOpt.Core.Requirements;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>A number or a date that a requirement compares cells with. It is read in the cells' own terms.</summary>
/// <param name="Value">The number, or days since 1970.</param>
/// <param name="IsDate">Which of the two.</param>
/// <param name="HasZone">Whether the date names its zone. If not, it means what the cell's own clock shows.</param>
internal readonly record struct Threshold(double Value, bool IsDate, bool HasZone)
{
    public static Threshold Of(Literal literal) =>
        new(literal.Number ?? double.NaN, literal.IsDate, literal.IsDate && TypedDate.HasZone(literal.Text));

    /// <summary>For a cell of this type, whose clock is this far ahead of UTC.</summary>
    public double For(DeclaredType type, TimeSpan offset) =>
        !IsDate ? type.Round(Value)
        : HasZone || offset == TimeSpan.Zero ? Value

        // In whole microseconds, so that a cell at this very time is equal to it.
        : (Math.Round(Value * TimeSpan.MicrosecondsPerDay) - offset.TotalMicroseconds) / TimeSpan.MicrosecondsPerDay;
}
