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

    private const int MembersOfPerson = 4;
    private const int MostRowsOfPerson = 9;

    private static readonly string[] Columns = ["x", "z", "w", "group", "old", "label", "region", "job"];

    private readonly Member[] _members;

    /// <param name="minority">The share of group "b", whose base rate is 0.25 against 0.5.</param>
    public Population(double minority)
    {
        (Random random, Random other) = (new(1), new(2));
        _members = [.. Enumerable.Range(0, Size).Select(_ =>
        {
            bool b = random.NextDouble() < minority;
            int label = random.NextDouble() < (b ? 0.25 : 0.5) ? 1 : 0;
            (double x, double z, double w) =
                (Csv.Normal(random, 1.5 * label), Csv.Normal(random, b ? 3 : 0), Csv.Normal(random, label));
            int old = x > 0.9 ? 1 : 0;
            string region = b ? "south" : other.Next(2) == 0 ? "north" : "east";
            string job = other.NextDouble() < 0.4 + (0.2 * label) ? "clerk" : "nurse";
            return new Member([x, z, w, b ? "b" : "a", old, label, region, job], x, b, old == 1, label == 1, region, job);
        })];
    }

    public TableSource Draw(int rows, int seed)
    {
        var random = new Random(seed);
        return TableSource.FromRows(
            "draw", [.. Columns, "row"],
            [.. Enumerable.Range(0, rows).Select(object?[] (row) => [.. _members[random.Next(Size)].Cells, row])]);
    }

    /// <summary>
    /// Draws people, and gives each up to nine rows. A person is four members that are much alike, and each row is one of the four.
    /// So a random row of a random person is a random member, and the true rates are the same.
    /// </summary>
    public TableSource DrawPeople(int people, int seed)
    {
        var random = new Random(seed);
        Member[][] all = [.. _members.OrderBy(member => member.Label).ThenBy(member => member.X).Chunk(MembersOfPerson)];
        List<object?[]> rows = [];
        for (int person = 0; person < people; person++)
        {
            Member[] own = all[random.Next(all.Length)];
            rows.AddRange(random.GetItems(own, random.Next(MostRowsOfPerson) + 1).Select(object?[] (member) => [.. member.Cells, person]));
        }

        return TableSource.FromRows("draw", [.. Columns, "person", "row"], [.. rows.Select(object?[] (cells, row) => [.. cells, row])]);
    }

    /// <summary>The true value of each requirement, by code that shares nothing with the product's counting.</summary>
    public double[] Truth(StoredModel model, IEnumerable<string> rules)
    {
        var all = TabularData.FromRows(Columns, _members.Select(member => member.Cells));
        (Member Row, bool Yes)[] decided =
            [.. _members.Zip(
                new Classifier(model).PredictAll(all), (member, decision) => (member, decision.Label == model.Classes.Names[1]))];
        return [.. rules.Select(rule => rule[..rule.IndexOfAny(['<', '>'])].Trim() switch
        {
            "false_positive_rate" => Rate(row => !row.Label),
            "gap(positive_rate by group)" => Math.Abs(Rate(row => row.IsB) - Rate(row => !row.IsB)),
            "ratio(positive_rate by group)" =>
                Math.Min(Rate(row => row.IsB) / Rate(row => !row.IsB), Rate(row => !row.IsB) / Rate(row => row.IsB)),
            "ratio(positive_rate by region vs \"north\")" =>
                Math.Min(Rate(row => row.Region == "south"), Rate(row => row.Region == "east")) / Rate(row => row.Region == "north"),
            "gap(positive_rate by group within job)" => Math.Max(GapWithin("clerk"), GapWithin("nurse")),
            "each(recall by group)" => Math.Min(Rate(row => row.IsB && row.Label), Rate(row => !row.IsB && row.Label)),
            "precision" => Share(decided.Where(pair => pair.Yes).Select(pair => pair.Row.Label)),
            "churn(old)" => Share(decided.Select(pair => pair.Yes != pair.Row.Old)),
            "regression(old)" => Share(decided.Select(pair => pair.Row.Old == pair.Row.Label && pair.Yes != pair.Row.Label)),
            _ => throw new ArgumentOutOfRangeException(nameof(rules)),
        })];

        double Rate(Func<Member, bool> under) => Share(decided.Where(pair => under(pair.Row)).Select(pair => pair.Yes));

        double GapWithin(string job) => Math.Abs(Rate(row => row.Job == job && row.IsB) - Rate(row => row.Job == job && !row.IsB));

        static double Share(IEnumerable<bool> events) =>
            events.Select(happened => happened ? 1.0 : 0).DefaultIfEmpty(double.NaN).Average();
    }

    private sealed record Member(object?[] Cells, double X, bool IsB, bool Old, bool Label, string Region, string Job);
}
