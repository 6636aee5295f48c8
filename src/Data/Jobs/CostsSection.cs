using System.Text.Json;
using DistOpt.Core.Requirements;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Jobs;

/// <summary>Reads and writes the <c>costs:</c> part of a job file. Models and data sets store their costs in the same form.</summary>
internal static class CostsSection
{
    public const string Key = "costs";
    public const string FalsePositive = "false_positive";
    public const string FalseNegative = "false_negative";

    /// <param name="costs">The section.</param>
    /// <param name="defaults">Prices for the keys that it leaves out, if any.</param>
    public static Costs? Read(JobSection costs, Costs? defaults = null)
    {
        costs.Allowing(JobKeys.Costs);
        if (costs.One(FalsePositive) is null && costs.One(FalseNegative) is null)
        {
            return defaults;
        }

        var read = new Costs(PriceOf(FalsePositive, defaults?.FalsePositive), PriceOf(FalseNegative, defaults?.FalseNegative));
        return read.VaryByRow || read.FalsePositive.Amount + read.FalseNegative.Amount > 0
            ? read
            : throw costs.Mapping.Entries[0].Place.Mistake("Both prices are 0, so every model would cost the same. Raise one of them.");

        Price PriceOf(string key, Price? otherwise) => costs.One(key) is { } text
            ? JobSection.At(text, () => Price.Parse(text.Text))
            : otherwise ?? throw costs.Mapping.Entries[0].Place.Mistake(
                $"'{Key}.{key}' is missing. Give both prices, as in {Costs.Example}.");
    }

    /// <summary>Reads what <see cref="Write"/> added to an object.</summary>
    public static Costs? Read(JsonElement parent) => parent.TryGetProperty(Key, out JsonElement costs)
        ? new Costs(Price.Parse(costs.Text(FalsePositive)), Price.Parse(costs.Text(FalseNegative)))
        : null;

    public static void Write(Utf8JsonWriter json, Costs? costs)
    {
        if (costs is not null)
        {
            json.WriteStartObject(Key);
            json.WriteString(FalsePositive, costs.FalsePositive.ToString());
            json.WriteString(FalseNegative, costs.FalseNegative.ToString());
            json.WriteEndObject();
        }
    }
}
