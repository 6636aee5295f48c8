namespace DistOpt.Data.Readers;

/// <summary>The sizes beyond which input is refused. Each lies well above real use; docs/data.md states them.</summary>
internal static class Limits
{
    public const int LineBytes = 16 << 20;
    public const int Columns = 100_000;
    public const int SparseFeatures = 1 << 24;

    /// <summary>Distinct values of a text feature.</summary>
    public const int Categories = 100_000;

    /// <summary>The length of those values together.</summary>
    public const int CategoryLetters = 8_000_000;

    /// <summary>Distinct values of a column that names groups.</summary>
    public const int Groups = 10_000;

    /// <summary>Combinations of label, groups, slices and decisions that occur.</summary>
    public const int Strata = 200_000;

    public const int Classes = 200;
    public const int JsonNesting = 64;
    public const int SchemaNesting = 200;
    public const int Shards = 1 << 16;

    private const long AlwaysUnpacked = 256 << 20;
    private const long Expansion = 400;

    /// <summary>Refuses a decompression bomb as soon as it shows.</summary>
    public static void CheckExpansion(string file, long packed, long unpacked)
    {
        if (unpacked > AlwaysUnpacked && unpacked / Expansion > packed)
        {
            throw new InputException(
                $"{file} unpacks to more than {Expansion} times its size, which is the limit. "
                + "If it really is a table, unpack it yourself or save it as CSV.");
        }
    }

    /// <summary>For use inside <see cref="TableContext.Guard"/>, which names the file.</summary>
    public static void CheckSchemaDepth(int depth)
    {
        if (depth > SchemaNesting)
        {
            throw new InvalidDataException($"Its columns nest more than {SchemaNesting} deep, which is the limit");
        }
    }

    public static void CheckColumns(string file, int columns)
    {
        if (columns > Columns)
        {
            throw new InputException($"{file} has more than {Columns} columns, which is the limit. Use LIBSVM for data this wide.");
        }
    }
}
