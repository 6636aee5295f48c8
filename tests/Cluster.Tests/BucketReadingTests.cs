using System.Text;
using DistOpt.Cluster.Tests.Harness;

namespace DistOpt.Cluster.Tests;

/// <summary>The command reads a bucket as it reads a disk: only a table's live rows, and only one version of each file.</summary>
public sealed class BucketReadingTests : IDisposable
{
    private const string Rows = "x,y\n1,0\n2,1\n";

    private readonly S3Server _server = new();

    public void Dispose() => _server.Dispose();

    [Fact]
    public async Task A_path_into_a_table_format_is_refused_and_stale_databricks_parts_are_passed_over()
    {
        await _server.StartAsync();
        Array.ForEach(
            [
                "delta/_delta_log/00000000000000000000.json", "delta/year=2024/a.parquet", "delta/year=2024/b.parquet",
                "iceberg/metadata/v1.metadata.json", "iceberg/data/a.parquet", "plain/part-0-tid-1-a.csv", "plain/part-0-tid-2-a.csv",
                "plain/_started_2",
            ],
            key => Put(key, Rows));

        Assert.Contains("Delta Lake", (await InspectAsync("delta/year=2024")).Expect(2).Error);
        Assert.Contains("Delta Lake", (await InspectAsync("delta/year=*/*.parquet")).Expect(2).Error);
        Assert.Contains("Delta Lake", (await InspectAsync("delta/year=2024/a.parquet", "delta/year=2024/b.parquet")).Expect(2).Error);
        Assert.Contains("Iceberg", (await InspectAsync("iceberg/data/")).Expect(2).Error);
        Assert.Equal(2, (int)(await InspectAsync("plain")).Expect(0).Json["rows"]!);
    }

    [Fact]
    public async Task An_object_that_is_replaced_between_two_readings_is_refused()
    {
        await _server.StartAsync();
        Put("a.csv", Rows);
        using ToolProcess tool = Inspect([Locate("a.csv"), "-", Locate("a.csv")]);

        // More than a pipe holds, so the object has been read once by the time that this is written.
        await tool.Input.WriteAsync(Rows + string.Concat(Enumerable.Repeat("3,1\n", 1 << 19)));
        Put("a.csv", Rows + "4,0\n");
        tool.Input.Close();

        Assert.Contains("a.csv was replaced", (await tool.WaitAsync()).Expect(2).Error);
    }

    private string Locate(string key) => _server.At("").Locate(key);

    private void Put(string key, string text) => _server.At("").Put(key, new MemoryStream(Encoding.UTF8.GetBytes(text)));

    private ToolProcess Inspect(IEnumerable<string> paths) =>
        new("dotnet", [ToolProcess.Assembly, "inspect", .. paths, "--json"], _server.Variables);

    private async Task<Outcome> InspectAsync(params string[] keys)
    {
        using ToolProcess tool = Inspect(keys.Select(Locate));
        return await tool.WaitAsync();
    }
}
