namespace DistOpt.Tool.Tests.Training;

public sealed class LargeFileTests : TrainingTest
{
    private const int Rows = 2_000_000;
    private const long Allowed = 160 << 20;

    [Fact]
    public async Task A_file_four_times_the_heap_allowed_trains_with_rates_over_all_rows()
    {
        (await ToolProcess.RunAsync("generate", "--rows", $"{Rows}", "--features", "50", "--out", Data)).Expect(0);
        Assert.True(new FileInfo(Data).Length > 4 * Allowed);
        using var tool = new ToolProcess(
            "dotnet",
            [
                ToolProcess.Assembly, "train", Data, "--label", "label", "--require", "positive_rate <= 0.2", "--model", "linear",
                "--out", Out, "--json",
            ],
            new Dictionary<string, string?> { ["DOTNET_GCHeapHardLimit"] = $"0x{Allowed:X}" });

        Outcome trained = (await tool.WaitAsync()).Expect(0);

        (await ToolProcess.RunAsync("predict", Model, Data, "--out", Scratch["decisions.csv"])).Expect(0);
        double share =
            File.ReadLines(Scratch["decisions.csv"]).Count(line => line.StartsWith("1,", StringComparison.Ordinal)) / (double)Rows;
        Assert.InRange(share, 0.19, 0.2);
        Assert.Equal(share, (double)trained.Json["requirements"]![0]!["train"]!["value"]!);
    }
}
