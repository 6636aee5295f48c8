using System.Text.Json;

namespace DistOpt.Experiments;

/// <summary>
/// The document that <c>reproduce --json</c> prints and <c>runs.json</c> holds. A number that is not finite is null.
/// </summary>
internal static class ReproductionJson
{
    private const int Version = 1;

    public static void Write(Utf8JsonWriter json, string experiment, IReadOnlyList<Comparison> comparisons)
    {
        json.WriteStartObject();
        json.WriteNumber("version", Version);
        json.WriteString("experiment", experiment);
        json.WriteStartArray("runs");
        foreach (Comparison comparison in comparisons)
        {
            foreach (Run run in comparison.Runs)
            {
                Write(json, comparison, run);
            }
        }

        json.WriteEndArray();
        json.WriteEndObject();
    }

    private static void Write(Utf8JsonWriter json, Comparison comparison, Run run)
    {
        json.WriteStartObject();
        json.WriteString("method", run.MethodConfig.Method);
        json.WriteString("variant", run.MethodConfig.Variant);
        json.WriteString("problem", comparison.Instance.Name);
        json.WriteString("note", comparison.Instance.Note);
        json.WriteString("settings", run.Settings);
        json.WriteString("grid", string.Join("; ", run.MethodConfig.Grid));
        json.WriteNumber("seed", run.MethodConfig.Seed);
        json.WriteString("stopReason", JsonNamingPolicy.CamelCase.ConvertName(run.Stop.ToString()));
        json.WriteString("paper", run.MethodConfig.Paper);
        Numbers(json, ("objective", run.End.Objective), ("violation", run.End.Violation), ("stationarity", run.End.Stationarity));
        Numbers(json, ("steps", run.End.Step), ("dataPasses", run.End.DataPasses), ("cpuSeconds", run.End.CpuSeconds));
        json.WriteNumber("monitorPasses", run.MonitorPasses);
        json.WriteStartObject("figures");
        Numbers(json, [.. run.Figures.Select(figure => (figure.Name, (double?)figure.Value))]);
        json.WriteEndObject();
        json.WriteStartArray("reached");
        foreach (double level in comparison.Levels)
        {
            json.WriteStartObject();
            Numbers(
                json,
                ("objective", level),
                ("dataPasses", run.Reached(level)?.DataPasses),
                ("cpuSeconds", run.Reached(level)?.CpuSeconds));
            json.WriteEndObject();
        }

        json.WriteEndArray();
        (string, double[])[] vectors = [("constraints", run.Constraints), ("multipliers", run.Multipliers), ("x", run.X)];
        foreach ((string name, double[] values) in vectors)
        {
            json.WriteStartArray(name);
            Array.ForEach(values, value => Number(json, value));
            json.WriteEndArray();
        }

        json.WriteEndObject();
    }

    private static void Numbers(Utf8JsonWriter json, params ReadOnlySpan<(string Name, double? Value)> fields)
    {
        foreach ((string name, double? value) in fields)
        {
            json.WritePropertyName(name);
            Number(json, value ?? double.NaN);
        }
    }

    private static void Number(Utf8JsonWriter json, double value)
    {
        if (double.IsFinite(value))
        {
            json.WriteNumberValue(value);
        }
        else
        {
            json.WriteNullValue();
        }
    }
}
