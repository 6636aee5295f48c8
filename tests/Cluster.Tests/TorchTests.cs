using DistOpt.Cluster.Tests.Harness;

namespace DistOpt.Cluster.Tests;

public sealed class TorchTests
{
    [Fact]
    public async Task A_network_gets_the_same_weights_in_process_and_on_silos_of_which_one_is_killed()
    {
        await using var cluster = new LocalCluster();
        string folder = Directory.CreateDirectory(Path.Combine(cluster.Store, "garments")).FullName, job = Path.Combine(folder, "job.yaml");
        await PyTorch.WriteGarmentsAsync(folder);
        File.AppendAllText(Path.Combine(folder, "job.yaml"), "holds_on: training\n");
        await cluster.StartAsync(2, "--allow-torchscript");
        string[] inStore = ["--set", "data.train=store:garments/images.csv"];

        (await ToolProcess.RunAsync("train", job, "--in-process", "--out", cluster.Scratch["local"])).Expect(0);
        using ToolProcess tool =
            ToolProcess.Start(["train", job, .. inStore, "--out", cluster.Scratch["silos"], "--cluster", cluster.Address]);
        await ToolProcess.UntilAsync(() => tool.HasExited || tool.Error.Contains("step "), "the network is in training");
        cluster.Silos[0].Kill();
        (await tool.WaitAsync()).Expect(0);

        Assert.Equal(File.ReadAllText(cluster.Scratch["local/model.json"]), File.ReadAllText(cluster.Scratch["silos/model.json"]));

        string image = Directory.GetFiles(Path.Combine(folder, "images"))[0];
        File.Copy(image, cluster.Scratch["outside.png"]);
        File.CreateSymbolicLink(Path.Combine(folder, "link.png"), cluster.Scratch["outside.png"]);
        foreach (string path in (string[])["../../outside.png", cluster.Scratch["outside.png"], "link.png"])
        {
            File.WriteAllText(Path.Combine(folder, "escape.csv"), $"path,label\n{path},a\n");
            Outcome refused =
                await cluster.RunAsync("train", job, "--set", "data.train=store:garments/escape.csv", "--out", cluster.Scratch["no"]);
            Assert.Contains("lies outside the table's folder", refused.Error);
        }
    }

    [Fact]
    public async Task A_silo_runs_no_TorchScript_unless_its_operator_allows_it()
    {
        await using var cluster = new LocalCluster();
        await cluster.StartAsync(1);
        cluster.Scratch.Write("rows.csv", "x,y\n1,0\n2,1\n");
        cluster.Scratch.Write("net.pt", "never opened");
        string job = cluster.Scratch.Write("job.yaml", "data: {train: rows.csv, label: y}\nmodel: {kind: torch, file: net.pt}\n");

        Outcome refused = await cluster.RunAsync("train", job, "--out", cluster.Scratch["out"]);

        Assert.NotEqual(0, refused.ExitCode);
        Assert.Contains("--allow-torchscript", refused.Error);
    }
}
