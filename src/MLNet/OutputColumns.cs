using DistOpt.Core;
using DistOpt.Core.Calibration;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers.Formats;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace DistOpt.MLNet;

/// <summary>The columns that a model adds, as ML.NET's own trainers and evaluators have them.</summary>
internal abstract class OutputColumns
{
    public const string PredictedLabel = "PredictedLabel";

    /// <summary>The place of the probabilities among the added columns. They take a second model to score.</summary>
    public const int Probability = 2;

    /// <summary>For a regression.</summary>
    public static OutputColumns OfAmounts { get; } = new Amount();

    /// <summary>For a model that was not fitted in a pipeline.</summary>
    public static OutputColumns For(Classifier model)
    {
        int count = model.Classes.Count;
        if (count == 2)
        {
            return new Binary(positive: 1, model.HasProbabilities);
        }

        var annotations = new DataViewSchema.Annotations.Builder();
        annotations.Add("KeyValues", new VectorDataViewType(TextDataViewType.Instance, count), Texts(model.Classes));
        var type = new KeyDataViewType(typeof(uint), count);
        return new Keyed(type, annotations.ToAnnotations(), model.Classes, [.. Enumerable.Range(0, count)], model.HasProbabilities);
    }

    /// <summary>For a model fitted to this label, whose type and order of keys the prediction takes over.</summary>
    public static OutputColumns For(Classifier model, DataViewSchema.Column label)
    {
        if (label.Type is not KeyDataViewType type)
        {
            return new Binary(positive: bool.Parse(model.Classes[1]) ? 1 : 0, model.HasProbabilities);
        }

        object?[] values = ViewColumn.KeyValues(label) ?? [.. Enumerable.Range(0, checked((int)type.Count)).Cast<object>()];
        string[] keys = [.. values.Select(value => Labels.Key(TypedCells.Spell(value).Trim()))];
        int[] slots = [.. model.Classes.Select(name => Array.IndexOf(keys, Labels.Key(name)))];
        return slots.Contains(-1)
            ? throw new InputException(
                $"The classes {MessageText.List(model.Classes)} do not match the label's keys. Give the label plain names.")
            : new Keyed(type, label.Annotations, [.. values.Select(TypedCells.Spell)], slots, model.HasProbabilities);
    }

    public abstract void AddTo(DataViewSchema.Builder schema);

    /// <summary>The getter of one of the added columns, given a predictor that has scored the current row.</summary>
    public abstract Delegate Getter(int column, Func<Predictor> row);

    private static ValueGetter<VBuffer<ReadOnlyMemory<char>>> Texts(IReadOnlyList<string> texts) =>
        (ref values) => values = new(texts.Count, [.. texts.Select(text => text.AsMemory())]);

    // By class: the softmax of the outputs.
    private static float[] Scores(Predictor row)
    {
        float[] logits = row.Outputs(0) is [float only] ? [0, only] : [.. row.Outputs(0)], scores = new float[logits.Length];
        new TemperatureScaling(1, new float[logits.Length]).Apply(logits, scores);
        return scores;
    }

    private sealed class Amount : OutputColumns
    {
        public override void AddTo(DataViewSchema.Builder schema) => schema.AddColumn("Score", NumberDataViewType.Single);

        public override Delegate Getter(int column, Func<Predictor> row) =>
            new ValueGetter<float>((ref amount) => amount = row().Amount(0));
    }

    /// <summary>The decision, the raw score, which is above zero for true, and the calibrated probability of true.</summary>
    private sealed class Binary(int positive, bool isCalibrated) : OutputColumns
    {
        public override void AddTo(DataViewSchema.Builder schema)
        {
            schema.AddColumn(PredictedLabel, BooleanDataViewType.Instance);
            schema.AddColumn("Score", NumberDataViewType.Single);
            schema.AddColumn("Probability", NumberDataViewType.Single);
        }

        public override Delegate Getter(int column, Func<Predictor> row) => column switch
        {
            0 => new ValueGetter<bool>((ref decided) => decided = row().Class(0) == positive),
            1 => new ValueGetter<float>((ref score) => score = (positive == 1 ? 1 : -1) * row().Outputs(0)[0]),
            _ => new ValueGetter<float>((ref chance) => chance = (isCalibrated ? row().Probabilities(0) : Scores(row()))[positive]),
        };
    }

    /// <summary>
    /// The decision as a key; and for each key a score from 0 to 1 and a probability. Class c is key <c>slots[c] + 1</c>.
    /// </summary>
    private sealed class Keyed(
        KeyDataViewType type, DataViewSchema.Annotations annotations, IReadOnlyList<string> names, int[] slots, bool isCalibrated)
        : OutputColumns
    {
        private int Keys => (int)type.Count;

        public override void AddTo(DataViewSchema.Builder schema)
        {
            schema.AddColumn(PredictedLabel, type, annotations);
            var slotNames = new DataViewSchema.Annotations.Builder();
            slotNames.Add("SlotNames", new VectorDataViewType(TextDataViewType.Instance, Keys), Texts(names));
            schema.AddColumn("Score", new VectorDataViewType(NumberDataViewType.Single, Keys), slotNames.ToAnnotations());
            if (isCalibrated)
            {
                schema.AddColumn("Probability", new VectorDataViewType(NumberDataViewType.Single, Keys), slotNames.ToAnnotations());
            }
        }

        public override Delegate Getter(int column, Func<Predictor> row) => column == 0
            ? new ValueGetter<uint>((ref key) => key = (uint)slots[row().Class(0)] + 1)
            : new ValueGetter<VBuffer<float>>((ref values) => values = ByKey(column == 1 ? Scores(row()) : row().Probabilities(0)));

        private VBuffer<float> ByKey(ReadOnlySpan<float> byClass)
        {
            float[] values = new float[Keys];
            for (int c = 0; c < slots.Length; c++)
            {
                values[slots[c]] = byClass[c];
            }

            return new VBuffer<float>(Keys, values);
        }
    }
}
