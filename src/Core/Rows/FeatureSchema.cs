namespace DistOpt.Core.Rows;

/// <summary>Which features belong to one column, and what the user has said of them.</summary>
/// <param name="Layout">How the features are stored. The numbers come first.</param>
/// <param name="MissingFeatures">For each number, the feature that is 1 where it is missing, or -1.</param>
/// <param name="UnseenFeatures">For each one-hot column, its last feature, which stands for rare and unseen categories.</param>
internal sealed record FeatureSchema(FeatureLayout Layout, int[] MissingFeatures, int[] UnseenFeatures)
{
    /// <summary>By feature: 1 if the score may only rise with it, and -1 if it may only fall.</summary>
    public IReadOnlyDictionary<int, int> Monotone { get; init; } = new Dictionary<int, int>();

    /// <summary>Those of <see cref="UnseenFeatures"/> that no training row has, since no value of their column was pooled.</summary>
    public int[] UntrainedFeatures { get; init; } = UnseenFeatures;

    /// <summary>Null unless the model corrects another's score.</summary>
    public BaseScore? Base { get; init; }

    public int Numbers => MissingFeatures.Length;

    public int FirstSparse => FirstLevel(Layout.Coded);

    /// <summary>A feature's column: the numbers come first, then the one-hot columns, then each sparse feature.</summary>
    public int ColumnOf(int feature)
    {
        if (feature < Layout.Dense)
        {
            return feature < Numbers ? feature : Array.IndexOf(MissingFeatures, feature);
        }

        int found = Array.BinarySearch(UnseenFeatures, feature);
        return Numbers + (found < 0 ? ~found : found) + Math.Max(feature - FirstSparse, 0);
    }

    /// <summary>A one-hot column's first feature.</summary>
    public int FirstLevel(int column) => column == 0 ? Layout.Dense : UnseenFeatures[column - 1] + 1;
}
