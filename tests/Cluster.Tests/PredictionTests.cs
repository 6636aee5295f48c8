using System.Globalization;
using System.Text.Json.Nodes;
using DistOpt.Client;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Data.Models;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers;
using DistOpt.Training.Requests;
using ParquetSharp;

namespace DistOpt.Cluster.Tests;

public sealed class PredictionTests
{
    [Fact]
    public async Task Reasons_report_their_progress_and_stop_within_a_batch()
    {
        using var scratch = new Scratch();
        using var stop = new CancellationTokenSource();
        var job = new SampleJob(scratch, steps: 20, model: "{kind: trees, trees: 5}", shards: 1);
        await Trainer.TrainJobAsync(job.File, scratch["out"]);
        var rows = TableSource.FromFiles([scratch.Write("many.csv", SampleJob.Table(1, rows: 50_000))], ReadOptions.Detect);
        var table = new PredictionTable(ModelFile.Load(scratch["out"]), rows, new() { Reasons = 2 });
        table.Predictor.Progress = _ => stop.Cancel();

        Assert.ThrowsAny<OperationCanceledException>(() => table.Batches(stop.Token).First());
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("{kind: trees, trees: 8}")]
    public async Task The_baseline_and_the_contributions_add_up_to_the_logit_of_the_score(string model)
    {
        using var scratch = new Scratch();
        var job = new SampleJob(scratch, steps: 30, model: model);
        await Trainer.TrainJobAsync(job.File, scratch["out"]);

        JsonArray rows =
            (await ToolProcess.RunAsync("predict", scratch["out"], job.Data, "--contributions", "--json")).Json["predictions"]!.AsArray();

        Assert.Equal(["prediction", "score", "baseline", "contribution_income"], rows[0]!.AsObject().Select(cell => cell.Key).Take(4));
        Assert.Equal(2, rows.Select(row => (string?)row!["prediction"]).Distinct().Count());
        Assert.Single(rows.Select(row => (float)row!["baseline"]!).Distinct());
        Assert.All(rows, row => Assert.Equal(
            (double)row!["score"]!, 1 / (1 + Math.Exp(-row.AsObject().Skip(2).Sum(cell => (double)cell.Value!))), tolerance: 1e-4));
    }

    [Fact]
    public async Task Parquet_holds_the_cells_of_the_CSV_here_and_from_a_cluster()
    {
        await using MemoryCluster cluster = await MemoryCluster.StartAsync(1);
        Scratch scratch = cluster.Scratch;
        Frozen.Extract("runs-v2", scratch.Root);
        (string model, string[] data) = (scratch["model/model.json"], [scratch["loans.csv"], scratch["loans.csv"]]);
        string[] predict = ["predict", model, .. data, "--keep", "home", "--probabilities", "--reasons", "1", "--contributions"];
        var request = new PredictRequest(model, data, ["home"], Probabilities: true, Reasons: 1) { Contributions = true, Parquet = true };

        string[] csv = (await ToolProcess.RunAsync(predict)).Expect(0).Output.TrimEnd('\n').Split('\n');
        (await ToolProcess.RunAsync([.. predict, "--out", scratch["here.parquet"]])).Expect(0);
        string id = await cluster.Client.UploadAndSubmitAsync(request, _ => { }, default);
        await cluster.Client.EndOfAsync(id);
        await cluster.Client.FetchAllAsync(id, scratch["fetched"], default);

        // A larger input has a part for each split.
        (await ToolProcess.RunAsync([.. predict[..2], .. predict[3..], "--out", scratch["half.parquet"]])).Expect(0);
        using (FileStream joined = File.Create(scratch["joined.parquet"]))
        {
            await ArrowPredictions.JoinParquetAsync(Enumerable.Repeat(File.ReadAllBytes(scratch["half.parquet"]), 2), joined);
        }

        foreach (string file in (string[])["here.parquet", "fetched/predictions.parquet", "joined.parquet"])
        {
            using var reader = new ParquetFileReader(scratch[file]);
            using RowGroupReader group = reader.RowGroup(0);
            string[][] columns = [.. Enumerable.Range(0, reader.FileMetaData.NumColumns).Select(index => Cells(group, index))];
            Assert.Equal(csv, columns[0].Select((_, row) => string.Join(',', columns.Select(column => column[row]))));
        }
    }

    // The column's name, then its cells.
    private static string[] Cells(RowGroupReader group, int index)
    {
        using ColumnReader column = group.Column(index);
        int rows = (int)group.MetaData.NumRows;
        IEnumerable<string> cells = column.Type == PhysicalType.Float
            ? column.LogicalReader<float>().ReadAll(rows).Select(number => number.ToString(CultureInfo.InvariantCulture))
            : column.LogicalReader<string>().ReadAll(rows);
        return [column.ColumnDescriptor.Name, .. cells];
    }
}
