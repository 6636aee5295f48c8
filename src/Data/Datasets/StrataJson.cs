using System.Text.Json;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;
using DistOpt.Data.Jobs;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets;

/// <summary>The part of <c>dataset.json</c> that describes the strata.</summary>
internal static class StrataJson
{
    public static void Write(Utf8JsonWriter json, StratumTable table)
    {
        json.WriteTexts("classes", table.Classes.Names);
        if (table.Classes.Positive is int positive)
        {
            json.WriteNumber("positive", positive);
        }

        json.WriteObjects("groups", Enumerable.Range(0, table.GroupNames.Count), group =>
        {
            json.WriteString("column", table.Keys.Groups[group].Column);
            WriteLiterals(json, "edges", table.Keys.Groups[group].Edges);
            json.WriteTexts("names", table.GroupNames[group]);
        });
        json.WriteObjects("conditions", table.Keys.Conditions, condition =>
        {
            json.WriteString("column", condition.Column);
            json.WriteString("relation", condition.Relation.ToString());
            WriteLiteral(json, new Literal(condition.Text, condition.Number));
            WriteLiterals(json, "choices", condition.Choices);
        });
        CostsSection.Write(json, table.Keys.Costs);
        json.WriteTexts("decisions", table.Keys.Decisions);
        json.WriteObjects("cells", table.Strata, stratum =>
        {
            json.WriteNumber("label", stratum.Label);
            json.WriteList("groups", stratum.Groups, json.WriteNumberValue);
            json.WriteList("conditions", stratum.Conditions, json.WriteBooleanValue);
            json.WriteList("decisions", stratum.Decisions, json.WriteNumberValue);
        });
    }

    public static StratumTable Read(JsonElement json) => new(
        new Classes(json.Texts("classes"), json.TryGetProperty("positive", out JsonElement positive) ? positive.GetInt32() : null),
        new StratificationKeys(
            json.List("groups", group => new GroupKey(group.Text("column")) { Edges = ReadLiterals(group, "edges") }),
            json.List("conditions", ReadComparison),
            json.Texts("decisions"))
        {
            Costs = CostsSection.Read(json),
        },
        json.List("groups", group => group.Texts("names")),
        json.List("cells", stratum => new Stratum(
            stratum.GetProperty("label").GetInt32(),
            stratum.List("groups", group => group.GetInt32()),
            stratum.List("conditions", holds => holds.GetBoolean()),
            stratum.List("decisions", decision => decision.GetInt32()))));

    private static Comparison ReadComparison(JsonElement json) => Enum.TryParse(json.Text("relation"), out Relation relation)
        ? Comparison.Of(json.Text("column"), relation, ReadLiteral(json)) with { Choices = ReadLiterals(json, "choices") }
        : throw new FormatException("Unknown relation.");

    private static void WriteLiterals(Utf8JsonWriter json, string name, ValueList<Literal> literals)
    {
        if (literals.Count > 0)
        {
            json.WriteObjects(name, literals, literal => WriteLiteral(json, literal));
        }
    }

    private static void WriteLiteral(Utf8JsonWriter json, Literal literal)
    {
        json.WriteString("text", literal.Text);
        if (literal.Number is double number)
        {
            json.WriteNumber("number", number);
        }
    }

    private static ValueList<Literal> ReadLiterals(JsonElement json, string name) =>
        json.Has(name) ? [.. json.List(name, ReadLiteral)] : [];

    private static Literal ReadLiteral(JsonElement json) =>
        new(json.Text("text"), json.TryGetProperty("number", out JsonElement number) ? number.GetDouble() : null);
}
