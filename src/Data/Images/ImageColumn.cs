using DistOpt.Core;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Images;

/// <summary>A column that names image files. Their values, from 0 to 1, are all of a row's features.</summary>
internal sealed record ImageColumn(string Name, ImageShape Shape)
{
    // Batches are cut to about this many values, so that memory does not grow with the number of images.
    private const int ValuesPerBatch = 1 << 21;

    /// <summary>Takes from the first row's image whatever the job does not say of the shape.</summary>
    public static ImageColumn Fit(ImageSpec spec, TableSource source, ReadHints hints)
    {
        int ColumnIn(Table table) => table.Require(spec.Column, "data.image");
        foreach ((Table table, RecordBatch batch) in source.Skim(hints, table => [Slot.Verbatim(ColumnIn(table))]))
        {
            if (batch.Rows > 0)
            {
                (string name, ImageShape own) = (table.Header.NameOf(ColumnIn(table)), default);
                new ImageLocator(table, name).Use(batch, 0, image => own = image.Shape);
                return new ImageColumn(name, ShapeFor(spec, own));
            }
        }

        throw new InputException($"{source.Name} has no rows of data.");
    }

    /// <summary>Reads this column and then the others, in batches that hold their rows' <see cref="RecordBatch.Pixels"/>.</summary>
    public IEnumerable<RecordBatch> Read(Table table, Slot[] others)
    {
        var locator = new ImageLocator(table, Name);
        Slot paths = Slot.Verbatim(table.Header.Find(Name) ?? throw table.Lacks(Name, "the images"));
        int rows = Math.Max(ValuesPerBatch / Shape.Values, 1);
        foreach (RecordBatch batch in table.Read(new Selection([paths, .. others])))
        {
            for (int first = 0; first < batch.Rows; first += rows)
            {
                using RecordBatch part = Cut(batch, first, Math.Min(rows, batch.Rows - first));
                Decode(part, locator);
                yield return part;
            }
        }
    }

    public static void Encode(RecordBatch batch, Span<float> features)
    {
        ReadOnlySpan<byte> pixels = batch.Pixels.Span;
        for (int i = 0; i < pixels.Length; i++)
        {
            features[i] = pixels[i] / (float)byte.MaxValue;
        }
    }

    private static ImageShape ShapeFor(ImageSpec spec, ImageShape own)
    {
        var shape = new ImageShape(spec.Channels ?? own.Channels, spec.Size?.Height ?? own.Height, spec.Size?.Width ?? own.Width);
        return shape.IsValid ? shape : throw new InputException(
            $"The first image has {own.Width} × {own.Height} pixels, and a network takes at most {ImageShape.LongestSide} a side. "
            + "Set data.image_size, such as 224.");
    }

    private static RecordBatch Cut(RecordBatch batch, int first, int count)
    {
        var part = new RecordBatch(batch.Width);
        batch.Irregular.CopyTo(part.Irregular, 0);
        Dictionary<int, double> words = [];
        for (int row = first; row < first + count; row++)
        {
            Span<double> cells = part.AddRow(batch.Lines[row]);
            batch.Row(row).CopyTo(cells);
            foreach (ref double cell in cells)
            {
                if (RecordBatch.WordIndex(cell) is >= 0 and int word)
                {
                    cell = words.TryGetValue(word, out double known) ? known : words[word] = part.Add(batch.Words[word]);
                }
            }
        }

        return part;
    }

    private void Decode(RecordBatch batch, ImageLocator locator)
    {
        batch.Pixels.Extend(batch.Rows * Shape.Values);

        // The first faulty row is the one reported, whichever thread came to it first.
        var faults = new InputException?[batch.Rows];
        ParallelLoop.For(batch.Rows, row =>
        {
            try
            {
                locator.Use(batch, row, image => image.Decode(Shape, batch.Pixels.Span.Slice(row * Shape.Values, Shape.Values)));
            }
            catch (InputException fault)
            {
                faults[row] = fault;
            }
        });
        if (faults.OfType<InputException>().FirstOrDefault() is { } earliest)
        {
            throw earliest;
        }
    }
}
