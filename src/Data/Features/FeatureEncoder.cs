using System.Text.Json;
using DistOpt.Core;
using DistOpt.Core.Rows;
using DistOpt.Data.Images;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Features;

/// <summary>
/// Turns raw columns into features: the numbers, their marks for missing cells, the one-hot columns, then the sparse features.
/// It is part of the model, and safe to use from many threads.
/// </summary>
internal sealed class FeatureEncoder
{
    /// <summary>No feature goes beyond ± this, so that any cell gives a finite score. No training row comes near it.</summary>
    public const double Extreme = 1e6;

    /// <summary>Results, reports, notes and warnings name a feature's value only if this many rows have it.</summary>
    public const int MinRowsToName = 30;

    /// <summary>Gives the columns their features, in order.</summary>
    /// <param name="numbers">The columns of numbers and dates.</param>
    /// <param name="texts">The one-hot columns.</param>
    /// <param name="sparse">The sparse features, if any.</param>
    /// <param name="reading">What later files need to be read as the training file was.</param>
    public FeatureEncoder(
        IReadOnlyList<NumberColumn> numbers, IReadOnlyList<TextColumn> texts, SparseColumns? sparse, ReadHints reading)
    {
        var placedNumbers = new NumberColumn[numbers.Count];
        var placedTexts = new TextColumn[texts.Count];
        int next = numbers.Count;
        for (int i = 0; i < numbers.Count; i++)
        {
            placedNumbers[i] = numbers[i] with { Feature = i, MissingFeature = numbers[i].HasMissing ? next++ : -1 };
        }

        int dense = next;
        for (int i = 0; i < texts.Count; i++)
        {
            placedTexts[i] = texts[i] with { FirstFeature = next };
            next = placedTexts[i].UnseenFeature + 1;
        }

        (Numbers, Texts, Sparse) = (placedNumbers, placedTexts, sparse is null ? null : sparse with { FirstFeature = next });
        Layout = new FeatureLayout(next + (sparse?.Indices.Length ?? 0), dense, texts.Count);
        ColumnNames = [.. numbers.Select(column => column.Name), .. texts.Select(column => column.Name)];
        BaseScore = Array.Find(placedNumbers, column => column.Base != BaseScale.None);
        Reading = reading with { Expected = ColumnNames };
        Binding = new Binding(this, [.. Enumerable.Range(0, ColumnNames.Count)]);
    }

    /// <summary>An encoder whose only input is an image.</summary>
    public FeatureEncoder(ImageColumn image, ReadHints reading)
    {
        Image = image;
        Numbers = [];
        Texts = [];
        Layout = new FeatureLayout(image.Shape.Values, image.Shape.Values, 0);
        ColumnNames = [image.Name];
        Reading = reading with { Expected = ColumnNames };
        Binding = new Binding(this, [0]);
    }

    /// <summary>The encoder with no features.</summary>
    public static FeatureEncoder None { get; } = new([], [], null, ReadHints.None);

    public FeatureLayout Layout { get; }

    public IReadOnlyList<NumberColumn> Numbers { get; }

    /// <summary>The one of them that holds another model's score, if any.</summary>
    public NumberColumn? BaseScore { get; }

    public IReadOnlyList<TextColumn> Texts { get; }

    public SparseColumns? Sparse { get; }

    public ImageColumn? Image { get; }

    /// <summary>The raw columns that it needs: those of <see cref="Numbers"/>, then those of <see cref="Texts"/>.</summary>
    public IReadOnlyList<string> ColumnNames { get; }

    public ReadHints Reading { get; }

    /// <summary>
    /// For batches whose slots start with <see cref="ColumnNames"/>, as those of <see cref="Read(Table, Slot[])"/> do.
    /// </summary>
    public Binding Binding { get; }

    /// <summary>Throws <see cref="InputException"/> if the element is not an encoder.</summary>
    public static FeatureEncoder Read(JsonElement json) => EncoderDocument.Read(json);

    /// <summary>Writes it as a model file holds it.</summary>
    public void Write(Utf8JsonWriter json) =>
        JsonSerializer.Serialize(json, EncoderDocument.Of(this, withRows: false), Datasets.DatasetJsonWriter.Default.EncoderDocument);

    /// <summary>For results and reports: as <see cref="InputName"/>, but a value of few training rows goes unnamed.</summary>
    public string FeatureName(int feature) =>
        Texts.FirstOrDefault(column => feature >= column.FirstFeature && feature < column.UnseenFeature) is { LevelRows: { } rows } text
            && rows[feature - text.FirstFeature] < MinRowsToName && text.Levels[feature - text.FirstFeature] != ""
            ? $"{text.Name} = (a value of under {MinRowsToName} rows)"
            : InputName(feature);

    /// <summary>Such as "age" or "education = Masters".</summary>
    public string InputName(int feature)
    {
        if (feature < Layout.Dense)
        {
            return feature < Numbers.Count
                ? Numbers[feature].Name
                : $"{Numbers.First(column => column.MissingFeature == feature).Name} is missing";
        }

        if (Texts.FirstOrDefault(column => feature <= column.UnseenFeature) is not TextColumn text)
        {
            return $"feature {Sparse!.Indices[feature - Sparse.FirstFeature]}";
        }

        return feature == text.UnseenFeature ? $"{text.Name} is {(text.PooledShare > 0 ? "rare or new" : "new")}"
            : text.Levels[feature - text.FirstFeature] is { Length: > 0 } level ? $"{text.Name} = {level}"
            : $"{text.Name} is missing";
    }

    /// <summary>Streams a table's rows, in order, in chunks that are valid until the next. Warnings come at the end.</summary>
    public IEnumerable<FeatureRows> Encode(TableSource table, ICollection<Warning> warnings) =>
        Encode(table, [], warnings).Select(chunk => chunk.Features);

    /// <summary>How a table is opened for encoding.</summary>
    public ReadHints HintsFor(IReadOnlyList<string> keep) =>
        Reading with { Expected = keep.Count == 0 ? ColumnNames : [.. ColumnNames.Union(keep)], KeepsBlankRows = true };

    /// <summary>Also gives the cells of the columns to <paramref name="keep"/>. A caller that gives a monitor reports it too.</summary>
    public IEnumerable<EncodedChunk> Encode(
        TableSource table, IReadOnlyList<string> keep, ICollection<Warning> warnings, EncodingMonitor? monitor = null,
        string? exposure = null)
    {
        var diagnostics = new ReadDiagnostics();
        EncodingMonitor watch = monitor ?? new(Binding);
        using var encoded = new EncodedRows(Layout);
        foreach (Table part in table.Open(HintsFor(keep), diagnostics))
        {
            Slot[] kept = [.. keep.Select(name => Slot.Verbatim(part.Require(name, "to be kept")))];
            Slot[] others = exposure is null ? kept : [.. kept, new(part.Require(exposure, "the exposure"), AsText: false)];
            foreach (RecordBatch batch in Read(part, others))
            {
                for (int row = 0; BaseScore is { } score && row < batch.Rows; row++)
                {
                    score.Base.Check(batch, row, batch.Row(row)[score.Feature], part, score.Name);
                }

                watch.Observe(batch, part);
                Binding.Encode(batch, encoded);
                if (encoded.Count > 0)
                {
                    yield return new EncodedChunk(encoded.ToFeatureRows(), batch, ColumnNames.Count, part);
                }
            }
        }

        if (monitor is null)
        {
            watch.Report(table.Name, diagnostics);
        }

        diagnostics.Warnings.ForEach(warnings.Add);
    }

    /// <summary>Reads the columns that the encoder needs, followed by <paramref name="others"/>.</summary>
    public IEnumerable<RecordBatch> Read(Table table, Slot[] others)
    {
        if (Image is not null)
        {
            return Image.Read(table, others);
        }

        var slots = new Slot[ColumnNames.Count + others.Length];
        others.CopyTo(slots, ColumnNames.Count);
        int[] columns = table.RequireEach(ColumnNames, "a feature");
        for (int i = 0; i < columns.Length; i++)
        {
            bool isText = i >= Numbers.Count;
            slots[i] = new Slot(columns[i], isText) { IsFeature = true, IsDate = !isText && Numbers[i].IsDate };
        }

        return Sparse is null || table.Header.IsSparse
            ? table.Read(new Selection(slots, Sparse is not null))
            : NumberedColumns.ReadAsSparse(table, slots, Sparse);
    }
}
