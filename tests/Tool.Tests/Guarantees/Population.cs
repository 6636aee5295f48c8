using DistOpt.Data.Models;
using DistOpt.Data.Readers;
using DistOpt.Tool.Tests.Training;

namespace DistOpt.Tool.Tests.Guarantees;

/// <summary>
/// A finite population. Rows are drawn from it with replacement, so counting all of it gives a model's true rates exactly.
/// </summary>
internal sealed class Population
{
    private const int Size = 20_000;

    private static readonly string[] Columns = ["x", "z", "w", "group", "old", "label"];

    private readonly Member[] _members;

    /// <param name="minority">The share of group "b", whose base rate is 0.25 against 0.5.</param>
    public Population(double minority)
    {
        var random = new Random(1);
        _members = [.. Enumerable.Range(0, Size).Select(_ =>
        {
            bool b = random.NextDouble() < minority;
            int label = random.NextDouble() < (b ? 0.25 : 0.5) ? 1 : 0;
            (double x, double z, double w) =
                (Csv.Normal(random, 1.5 * label), Csv.Normal(random, b ? 3 : 0), Csv.Normal(random, label));
            int old = x > 0.9 ? 1 : 0;
            return new Member([x, z, w, b ? "b" : "a", old, label], b, old == 1, label == 1);
        })];
    }

    public TableSource Draw(int rows, int seed)
    {
        var random = new Random(seed);
        return TableSource.FromRows("draw", Columns, [.. Enumerable.Range(0, rows).Select(_ => _members[random.Next(Size)].Cells)]);
    }

    /// <summary>The true value of each requirement, by code that shares nothing with the product's counting.</summary>
    public double[] Truth(StoredModel model, IEnumerable<string> rules)
    {
        TableSource all = TableSource.FromRows("all", Columns, _members.Select(member => member.Cells));
        (Member Row, bool Yes)[] decided =
            [.. _members.Zip(model.Decide(all, [], default), (member, decision) => (member, decision.Class == 1))];
        return [.. rules.Select(rule => rule[..rule.IndexOfAny(['<', '>'])].Trim() switch
        {
            "false_positive_rate" => Rate(row => !row.Label),
            "gap(positive_rate by group)" => Math.Abs(Rate(row => row.IsB) - Rate(row => !row.IsB)),
            "ratio(positive_rate by group)" =>
                Math.Min(Rate(row => row.IsB) / Rate(row => !row.IsB), Rate(row => !row.IsB) / Rate(row => row.IsB)),
            "each(recall by group)" => Math.Min(Rate(row => row.IsB && row.Label), Rate(row => !row.IsB && row.Label)),
            "precision" => Share(decided.Where(pair => pair.Yes).Select(pair => pair.Row.Label)),
            "churn(old)" => Share(decided.Select(pair => pair.Yes != pair.Row.Old)),
            "regression(old)" => Share(decided.Select(pair => pair.Row.Old == pair.Row.Label && pair.Yes != pair.Row.Label)),
            _ => throw new ArgumentOutOfRangeException(nameof(rules)),
        })];

        double Rate(Func<Member, bool> under) => Share(decided.Where(pair => under(pair.Row)).Select(pair => pair.Yes));

        static double Share(IEnumerable<bool> events) =>
            events.Select(happened => happened ? 1.0 : 0).DefaultIfEmpty(double.NaN).Average();
    }

    private sealed record Member(object?[] Cells, bool IsB, bool Old, bool Label);
}
