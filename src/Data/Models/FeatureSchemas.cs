using DistOpt.Core;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Models;

/// <summary>Describes an encoder's features to the numerics, which know no column names.</summary>
internal static class FeatureSchemas
{
    public static FeatureSchema Of(FeatureEncoder encoder) => new(
        encoder.Layout,
        [.. encoder.Numbers.Select(column => column.MissingFeature)],
        [.. encoder.Texts.Select(column => column.UnseenFeature)])
    {
        UntrainedFeatures = [.. encoder.Texts.Where(column => column.PooledShare == 0).Select(column => column.UnseenFeature)],
        Base =
            encoder.BaseScore is { } score ? new BaseScore(score.Feature, score.Base == BaseScale.Logit ? (float)score.Center : 0) : null,
    };

    /// <summary>Throws <see cref="InputException"/> unless each monotone column is a feature with an order.</summary>
    public static FeatureSchema Of(FeatureEncoder encoder, IReadOnlyDictionary<string, int> monotone, Classes classes)
    {
        if (monotone.Count > 0 && classes.Count > 2)
        {
            throw new InputException($"'data.monotone' is about the positive class's score, so it needs two classes, not {classes.Count}.");
        }

        Dictionary<int, int> directions = [];
        foreach ((string column, int direction) in monotone)
        {
            if (!directions.TryAdd(FeatureOf(encoder, column), direction))
            {
                throw new InputException($"'data.monotone' names the column {MessageText.Quote(column)} twice. Keep one.");
            }
        }

        return Of(encoder) with { Monotone = directions };
    }

    /// <summary>The name of a column as <see cref="FeatureSchema.ColumnOf"/> numbers it.</summary>
    public static string ColumnName(FeatureEncoder encoder, int column) => column < encoder.ColumnNames.Count
        ? encoder.ColumnNames[column]
        : encoder.FeatureName(encoder.Sparse!.FirstFeature + column - encoder.ColumnNames.Count);

    private static int FeatureOf(FeatureEncoder encoder, string name)
    {
        string folded = Header.Fold(name), quoted = MessageText.Quote(name);
        int sparse = Array.FindIndex(
            encoder.Sparse?.Indices ?? [], index => folded == $"{index}" || folded == $"feature{index}" || folded == $"x{index}");
        return encoder.Numbers.Where(column => Header.Fold(column.Name) == folded).ToArray() switch
        {
            [NumberColumn only] => only.Feature,
            [] when sparse >= 0 => encoder.Sparse!.FirstFeature + sparse,
            [] when encoder.Texts.Any(column => Header.Fold(column.Name) == folded) =>
                throw new InputException($"'data.monotone' takes numbers and dates, but {quoted} holds categories, which have no order."),
            [] => throw new InputException(
                $"'data.monotone' names {quoted}, which is not a feature. "
                + MessageText.Suggest(name, encoder.Numbers.Select(c => c.Name))),
            NumberColumn[] several => throw new InputException(
                $"In 'data.monotone', {quoted} could mean {MessageText.List([.. several.Select(column => column.Name)])}. Rename one."),
        };
    }
}
