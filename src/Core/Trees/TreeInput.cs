using DistOpt.Core.Rows;

namespace DistOpt.Core.Trees;

internal enum InputKind : byte
{
    Number,
    Category,
    Sparse,
}

/// <summary>
/// A column as trees see it: a number, which may be missing, or a category, which is not split into one-hot features. A category with
/// over 255 levels is several inputs, each with levels of its own.
/// </summary>
/// <param name="Kind">Where a row stores it.</param>
/// <param name="Index">A number's or a sparse value's feature; a category's place among the one-hot columns.</param>
internal sealed record TreeInput(InputKind Kind, int Index)
{
    /// <summary>The feature that is 1 where a number is missing, or -1.</summary>
    public int MissingFeature { get; init; } = -1;

    /// <summary>A category's features for levels 1, 2 and so on, ascending. Level 0 pools all other values.</summary>
    public int[] Levels { get; init; } = [];

    /// <summary>The level of each feature from the first of <see cref="Levels"/> to the last.</summary>
    public byte[] LevelOfFeature => field ??= MapLevels();

    public bool IsManyValued => Levels.Length >= 64;

    public int ColumnIn(FeatureSchema schema) => Kind == InputKind.Category ? schema.Numbers + Index : schema.ColumnOf(Index);

    private byte[] MapLevels()
    {
        byte[] map = new byte[Levels is [] ? 0 : Levels[^1] - Levels[0] + 1];
        for (int level = 0; level < Levels.Length; level++)
        {
            map[Levels[level] - Levels[0]] = (byte)(level + 1);
        }

        return map;
    }
}
