using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Core.Rows;

namespace DistOpt.Data.Datasets.Shards;

/// <summary>
/// The head of a shard file. The file is little-endian, and each section starts on a multiple of 64 bytes, so that it can be
/// used where it is mapped. <c>LaterWidths</c> has the words that a row takes in each section from <see cref="Section.Times"/> on.
/// </summary>
[StructLayout(LayoutKind.Sequential, Size = Alignment)]
internal readonly record struct ShardHeader(
    ulong Magic, int Version, int Rows, FeatureLayout Layout, int Strata, int Weights, int SparseStarts, int SparseValues,
    int Prices, int SliceStarts, InlineArray12<byte> LaterWidths)
{
    public const int CurrentVersion = 3;
    public const int Alignment = 64;
    public const int Sections = (int)Section.Times + 12;

    /// <summary>"DOSHARD\n".</summary>
    public const ulong ExpectedMagic = 0x0A44524148534F44;

    public long FileLength => Offset((Section)Sections);

    // Those that its version has.
    private int KnownSections => Version switch { < 2 => (int)Section.Prices, 2 => (int)Section.Times, _ => Sections };

    public long Count(Section section) => section switch
    {
        _ when (int)section >= KnownSections => 0,
        Section.StratumStarts => Strata + 1L,
        Section.Weights => Weights,
        Section.Dense => (long)Rows * Layout.Dense,
        Section.Codes => (long)Rows * Layout.Coded,
        Section.SparseStarts => SparseStarts,
        Section.SparseIndices or Section.SparseValues => SparseValues,
        Section.Prices => Prices,
        Section.SliceStarts => SliceStarts,
        _ => (long)Rows * LaterWidths[section - Section.Times],
    };

    public long Offset(Section section)
    {
        long offset = Alignment;
        for (Section before = 0; before < section; before++)
        {
            offset += ((Count(before) * sizeof(int)) + Alignment - 1) / Alignment * Alignment;
        }

        return offset;
    }

    /// <summary>The file's checksum, from those of its sections. The manifest holds it, so a swapped file shows too.</summary>
    public ulong Checksum(XxHash3[] sections)
    {
        var hash = new XxHash3();
        hash.Append(MemoryMarshal.AsBytes([this]));
        Array.ForEach(sections[..KnownSections], section => hash.Append(section.GetCurrentHash()));
        return hash.GetCurrentHashAsUInt64();
    }

    public static XxHash3[] NewHashes() => BitConverter.IsLittleEndian
        ? [.. Enumerable.Range(0, Sections).Select(_ => new XxHash3())]
        : throw new PlatformNotSupportedException("Shard files need a little-endian processor.");
}
