using DistOpt.Core;
using DistOpt.Core.Models;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Models;

/// <summary>What <c>model.json</c> holds. No training rows, times or paths.</summary>
/// <param name="Encoder">From raw columns to features.</param>
/// <param name="Model">From features to decisions.</param>
/// <param name="Label">The label column.</param>
/// <param name="Classes">The labels as the user spells them.</param>
/// <param name="Weight">The column of row weights, if any.</param>
/// <param name="Objective">What was optimised.</param>
/// <param name="Requirements">What it was trained to meet.</param>
internal sealed record StoredModel(
    FeatureEncoder Encoder,
    Model Model,
    string Label,
    Classes Classes,
    string? Weight,
    Objective Objective,
    IReadOnlyList<Requirement> Requirements)
{
    /// <summary>The column that marked one entity's rows in training, if any.</summary>
    public string? Entity { get; init; }

    /// <summary>The prices of mistakes, if the job gave any.</summary>
    public Costs? Costs { get; init; }

    /// <summary>Streams the decisions on a table's rows, in order. Warnings come at the end.</summary>
    public IEnumerable<Decision> Decide(TableSource table, ICollection<Warning> warnings, CancellationToken cancellation)
    {
        (int[] classes, float[] scores) = ([], []);
        foreach (FeatureRows rows in Encoder.Encode(table, warnings))
        {
            cancellation.ThrowIfCancellationRequested();
            if (classes.Length < rows.Count)
            {
                (classes, scores) = (new int[rows.Count], new float[rows.Count]);
            }

            Model.Predict(rows, classes, scores);
            for (int row = 0; row < rows.Count; row++)
            {
                yield return new Decision(classes[row], scores[row]);
            }
        }
    }
}
