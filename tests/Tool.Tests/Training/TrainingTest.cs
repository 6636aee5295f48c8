namespace DistOpt.Tool.Tests.Training;

/// <summary>Trains through the command line, in a folder of its own. The model is linear unless a test names another.</summary>
public abstract class TrainingTest : IDisposable
{
    /// <summary>For a test that is not about the verdict, on a table too small to speak for new rows.</summary>
    protected const string OnTrainingRows = "--set=holds_on=training";

    /// <summary>Given to every training of the class.</summary>
    protected string[] Flags { get; init; } = [];

    protected Scratch Scratch { get; } = new();

    protected string Data => Scratch["data.csv"];

    protected string Out => Scratch["out"];

    protected string Model => Path.Combine(Out, "model.json");

    public void Dispose()
    {
        Scratch.Dispose();
        GC.SuppressFinalize(this);
    }

    private protected Task<Outcome> TrainAsync(Csv table, string rule, params string[] more)
    {
        File.WriteAllText(Data, table.ToString());
        string[] model = more.Any(argument => argument.TrimStart('-').StartsWith("model", StringComparison.Ordinal))
            ? []
            : ["--model", "linear"];
        return ToolProcess.RunAsync(
            ["train", Data, "--label", "label", "--require", rule, "--out", Out, "--in-process", "--json", .. model, .. Flags, .. more]);
    }

    private protected Task<Recount> RecountAsync(string positive = "1") => Recount.OfAsync(Out, Data, positive: positive);
}
