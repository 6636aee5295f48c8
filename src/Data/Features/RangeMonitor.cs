using System.Runtime.CompilerServices;
using DistOpt.Core;
using DistOpt.Core.Tasks;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Features;

/// <summary>
/// Counts the numbers and dates that lie further outside the training rows' range than that range is wide, as they do after a
/// change of units.
/// </summary>
internal sealed class RangeMonitor(Binding binding)
{
    private const int MostWarnings = 8;

    // The first model format has no range. Heavy tails reach far, so this many deviations stand in for it.
    private const double StandInDeviations = 30;

    private readonly (double Low, double High)[] _bounds = [.. binding.Encoder.Numbers.Select(Bounds)];
    private SortedDictionary<int, (long Rows, double Example)>? _far;

    [MethodImpl(Jit.Hot)]
    public void Observe(RecordBatch batch, Func<int, bool> counts)
    {
        (double Low, double High)[] bounds = _bounds;
        ReadOnlySpan<int> slots = binding.Slots;
        for (int row = 0; row < batch.Rows; row++)
        {
            ReadOnlySpan<double> cells = batch.Row(row);
            for (int i = 0; i < bounds.Length; i++)
            {
                // A date is a NaN here, and so fails this test too.
                double cell = cells[slots[i]];
                if (!(cell >= bounds[i].Low && cell <= bounds[i].High))
                {
                    Check(i, Binding.ValueOf(batch, cell, binding.Encoder.Numbers[i]), row, counts);
                }
            }
        }
    }

    public void Report(string source, ReadDiagnostics diagnostics)
    {
        foreach ((int index, (long rows, double example)) in _far?.Take(MostWarnings) ?? [])
        {
            NumberColumn column = binding.Encoder.Numbers[index];
            Func<double, string> spell = column.IsDate ? DateText.Spell : TextKey.Spell;
            string range = column.Range is var (least, greatest) ? $" of about {spell(least)} to {spell(greatest)}" : "";
            diagnostics.Warn(
                "out-of-range",
                $"{source}: in {MessageText.Count(rows, "row")}, column {MessageText.Quote(column.Name)} lies far outside its training "
                + $"range{range} (such as {spell(example)}). Check its units: the model has seen nothing like it.");
        }

        if (_far?.Count > MostWarnings)
        {
            diagnostics.Warn("out-of-range", $"{source}: so it is with {MessageText.Count(_far.Count - MostWarnings, "more column")}.");
        }
    }

    public void WriteTo(WireWriter writer) =>
        writer.List([.. _far ?? []], far => writer.Value((far.Key, far.Value.Rows, far.Value.Example)));

    public void MergeFrom(WireReader reader) => reader.Each(() =>
    {
        (int column, long rows, double example) = reader.Value<(int, long, double)>();
        Count(column, example, rows);
    });

    private static (double Low, double High) Bounds(NumberColumn column)
    {
        (double least, double greatest) =
            column.Range ?? (column.Center - (StandInDeviations * column.Scale), column.Center + (StandInDeviations * column.Scale));
        double width = Math.Max(greatest - least, column.Scale);
        return (least - width, greatest + width);
    }

    private void Check(int column, double value, int row, Func<int, bool> counts)
    {
        if (double.IsFinite(value) && (value < _bounds[column].Low || value > _bounds[column].High) && counts(row))
        {
            Count(column, value, 1);
        }
    }

    private void Count(int column, double value, long rows)
    {
        (long earlier, double example) = (_far ??= []).GetValueOrDefault(column, (0, value));
        _far[column] = (earlier + rows, example);
    }
}
