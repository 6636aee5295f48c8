using DistOpt.Core.Rows;

namespace DistOpt.Core.Models;

/// <summary>
/// A trained function from encoded rows to outputs. Two classes have one output, and the decision is the second class where it is
/// above zero; more classes have one output each, and the first largest wins. It never changes, and is safe to use from many threads.
/// </summary>
internal abstract class Model
{
    public abstract ModelKind Kind { get; }

    public abstract int Features { get; }

    public abstract int Outputs { get; }

    /// <summary>
    /// Whether <see cref="Importances"/> are positive where a higher value favours the second class, and negative otherwise.
    /// </summary>
    public virtual bool HasSignedImportances => false;

    /// <summary>Whether <see cref="Importances"/> are of whole columns, each given to one of its features.</summary>
    public virtual bool HasColumnImportances => false;

    /// <summary>Whether <see cref="CreateExplainer"/> needs the features' means.</summary>
    public virtual bool IsExplainedAgainstMeans => false;

    /// <summary>The class that a row's outputs decide. A single output is held against the threshold.</summary>
    public static int Decide(ReadOnlySpan<float> outputs, float threshold = 0)
    {
        int best = outputs is [float only] && only > threshold ? 1 : 0;
        for (int k = 1; k < outputs.Length; k++)
        {
            best = outputs[k] > outputs[best] ? k : best;
        }

        return best;
    }

    /// <summary>
    /// Writes the outputs of up to <see cref="Scorer.Block"/> rows, row after row. A row's outputs do not depend on the other rows.
    /// </summary>
    public abstract void Score(FeatureRows rows, ReadOnlySpan<int> block, Span<float> outputs);

    /// <summary>About how many multiply-adds it takes to score the rows.</summary>
    public abstract long CostOf(FeatureRows rows);

    /// <summary>For each feature, how much it moves the outputs on rows like these.</summary>
    public abstract double[] Importances(FeatureRows rows);

    /// <summary>Null if this kind of model cannot be explained.</summary>
    /// <param name="schema">Which features make up each column.</param>
    /// <param name="featureMeans">The training mean of each feature that is not sparse.</param>
    public virtual Explainer? CreateExplainer(FeatureSchema schema, float[] featureMeans) => null;

    /// <summary>Each row's class and its <see cref="ScoreOf"/>.</summary>
    public void Predict(FeatureRows rows, Span<int> classes, Span<float> scores)
    {
        int width = Outputs;
        Span<int> block = stackalloc int[Scorer.Block];
        Span<float> outputs = width <= 16 ? stackalloc float[Scorer.Block * width] : new float[Scorer.Block * width];
        for (int first = 0; first < rows.Count; first += Scorer.Block)
        {
            int count = Math.Min(Scorer.Block, rows.Count - first);
            for (int i = 0; i < count; i++)
            {
                block[i] = first + i;
            }

            Score(rows, block[..count], outputs);
            for (int i = 0; i < count; i++)
            {
                ReadOnlySpan<float> row = outputs.Slice(i * width, width);
                classes[first + i] = Decide(row);
                scores[first + i] = ScoreOf(row);
            }
        }
    }

    /// <summary>In [0, 1]: the sigmoid of the output for two classes, and otherwise the softmax of the class decided.</summary>
    public static float ScoreOf(ReadOnlySpan<float> outputs)
    {
        if (outputs is [float only])
        {
            return (float)(1 / (1 + Math.Exp(-only)));
        }

        int decided = Decide(outputs);
        double total = 0;
        foreach (float output in outputs)
        {
            total += Math.Exp(output - outputs[decided]);
        }

        return (float)(1 / total);
    }
}
