using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Datasets.Reading;

/// <summary>What each cell must be in a column of numbers that has a role, such as "weight", and the advice for one that is not.</summary>
internal sealed record NumberRule(string Role, double Least, double Most, string Advice)
{
    /// <summary>False for any cell that is no number.</summary>
    public bool Admits(double cell) => cell >= Least && cell <= Most;

    /// <summary>The cell's number. Throws <see cref="InputException"/> unless the rule admits it.</summary>
    public double Require(RecordBatch batch, int row, double cell, Table table, string column) =>
        Admits(cell) ? cell : throw new InputException(Objection(batch, row, cell, table, column));

    public string Objection(RecordBatch batch, int row, double cell, Table table, string column) =>
        $"{table.Place(batch.Lines[row], column)}: " + (batch.WordAt(cell) is { } word
            ? word.Objection($"a number, as the {Role} must be")
            : $"the {Role} is {(double.IsNaN(cell) ? "missing" : TextKey.Spell(cell))}. {Advice}");
}
