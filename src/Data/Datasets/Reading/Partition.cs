using DistOpt.Core.Sampling;

namespace DistOpt.Data.Datasets.Reading;

internal enum Part : byte
{
    Train,
    Test,
    Certification,
}

/// <summary>Sets rows aside by the seed and the row's number alone, so that the choice is blind to what they hold.</summary>
/// <param name="Seed">The job's.</param>
/// <param name="TestShare">The chance that a row is a test row.</param>
/// <param name="CertificationShare">The chance that any other row is kept for certification.</param>
internal sealed record Partition(ulong Seed, double TestShare, double CertificationShare)
{
    public const int Parts = 3;

    // Training's own draws use streams from 0 up.
    private const long Stream = -1;

    public static Partition AllTest { get; } = new(0, 1, 0);

    public bool DependsOnRowNumbers => TestShare + CertificationShare > 0;

    /// <param name="row">From 0, over all of the table's files; or the hash of the row's entity.</param>
    public Part Of(long row)
    {
        if (!DependsOnRowNumbers)
        {
            return Part.Train;
        }

        var draws = new CounterRng(Seed, row, Stream);
        return draws.Uniform() < TestShare ? Part.Test : draws.Uniform() < CertificationShare ? Part.Certification : Part.Train;
    }
}
