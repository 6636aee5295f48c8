using System.Net;
using System.Text.Json.Nodes;
using DistOpt.Client.Connections;
using DistOpt.Silo.Hosting;
using k8s;
using k8s.Models;
using YamlDotNet.Core;
using YamlDotNet.Serialization;

namespace DistOpt.Operations.Tests;

public sealed class DeploymentTests
{
    private static readonly string[] Dockerfile = File.ReadAllLines(Checkout.PathOf("deploy/Dockerfile"));

    [Theory]
    [InlineData("base")]
    [InlineData("laptop")]
    [InlineData("production")]
    [InlineData("bucket")]
    public async Task Manifests_render_to_valid_and_confined_objects(string overlay)
    {
        string yaml = await RenderAsync(overlay);
        List<object> objects = Load(yaml);

        Assert.Throws<YamlException>(() => Load(yaml.Replace("readOnlyRootFilesystem", "readOnlyRootFileSystem")));
        Assert.Empty(objects.OfType<V1Secret>());
        Assert.Equal(overlay == "bucket", !yaml.Contains("distopt-store"));
        V1PodTemplateSpec silo = objects.OfType<V1Deployment>().Single().Spec.Template;
        V1PodTemplateSpec[] pods =
            [silo, objects.OfType<V1StatefulSet>().Single().Spec.Template, objects.OfType<V1Job>().Single().Spec.Template];
        Assert.All(pods, pod => Assert.True(pod.Spec.SecurityContext.RunAsNonRoot));
        Assert.All(pods.SelectMany(pod => pod.Spec.Containers.Concat(pod.Spec.InitContainers ?? [])), container =>
            Assert.True(container.SecurityContext.ReadOnlyRootFilesystem == true
                && container.Resources.Limits.ContainsKey("memory")));
        Assert.Equal(objects.OfType<V1ServiceAccount>().Single().Name(), silo.Spec.ServiceAccountName);
        Assert.DoesNotContain("0.0.0.0", yaml);
        Assert.Contains($"USER {silo.Spec.SecurityContext.RunAsUser}:{silo.Spec.SecurityContext.RunAsGroup}", Dockerfile);
        AssertKnown(silo.Spec.Containers[0].Env.Select(variable => variable.Name));

        // A selector that matches nothing is valid, and silently does nothing.
        IDictionary<string, string>[] selectors =
        [
            .. objects.OfType<V1Service>().Select(service => service.Spec.Selector),
            .. objects.OfType<V1NetworkPolicy>().Select(policy => policy.Spec.PodSelector.MatchLabels),
            objects.OfType<V1PodDisruptionBudget>().Single().Spec.Selector.MatchLabels,
            silo.Spec.TopologySpreadConstraints.Single().LabelSelector.MatchLabels,
        ];
        Assert.All(selectors, selector => Assert.Single(pods, pod => !selector.Except(pod.Metadata.Labels).Any()));
    }

    [Fact]
    public async Task A_real_API_server_accepts_every_overlay()
    {
        string programs = Path.GetDirectoryName(Conda.Program("kube-apiserver"))!;
        Programs.Find("kubectl");
        Dictionary<string, string?> variables = new()
        {
            ["PATH"] = $"{Environment.GetEnvironmentVariable("PATH")}{Path.PathSeparator}{programs}",
            ["PORTS"] = $"{Ports.Free()} {Ports.Free()} {Ports.Free()}",
        };

        using var check = new ToolProcess(Checkout.PathOf("deploy/kubernetes/check"), [], variables);

        Assert.Contains("deployment.apps/distopt-serve created", (await check.WaitAsync()).Expect(0).Output);
    }

    [Fact]
    public async Task The_model_server_starts_from_its_manifest_and_the_PodMonitor_selects_it_and_the_silos()
    {
        List<object> objects =
            [.. Load(await RenderAsync("serve")), .. Load(await Programs.RunAsync("bash", "deploy/kubernetes/make-secrets"))];
        using var node = new LoopbackNode(objects, ["dotnet", ToolProcess.Assembly]);
        Pod pod = node.Schedule("serve-0", objects.OfType<V1Deployment>().Single().Spec.Template);
        File.Copy(Checkout.PathOf("tests/Library.Tests/Fixtures/model-v2-trees.json"), $"{node.FolderOf(pod, "model")}/model.json");

        ToolProcess server = node.Start(pod, pod.Container);

        using var kubelet = new HttpClient { BaseAddress = new Uri($"http://127.0.0.1:{pod.PortNamed("http")}") };
        await ToolProcess.UntilAsync(() => server.HasExited || server.Output.Contains("Serving"), "the server is ready");
        Assert.False(server.HasExited, server.Error);
        await Assert.AllAsync([pod.Container.LivenessProbe, pod.Container.ReadinessProbe], async probe =>
            Assert.Contains("\"ready\":true", await kubelet.GetStringAsync(probe.HttpGet.Path)));

        JsonNode monitor = ReadYaml("deploy/monitoring/podmonitor.yaml")["spec"]!;
        JsonNode endpoint = monitor["podMetricsEndpoints"]![0]!;
        Assert.NotEmpty(await kubelet.GetStringAsync((string?)endpoint["path"]));
        Assert.All([pod.Template, Load(await RenderAsync("base")).OfType<V1Deployment>().Single().Spec.Template], scraped =>
        {
            Assert.All(monitor["selector"]!["matchLabels"]!.AsObject(), label =>
                Assert.Equal((string?)label.Value, scraped.Metadata.Labels[label.Key]));
            Assert.Contains((string?)endpoint["port"], scraped.Spec.Containers[0].Ports.Select(port => port.Name));
        });
    }

    [Fact]
    public void Compose_names_only_settings_and_files_that_exist()
    {
        JsonObject services = ReadYaml("deploy/compose.yaml")["services"]!.AsObject();

        AssertKnown(services["silo-2"]!["environment"]!.AsObject().Select(variable => variable.Key));
        string[] mounts = [.. services
            .SelectMany(service => service.Value!["volumes"]!.AsArray().GetValues<string>())
            .Where(mount => mount[0] == '.')];
        Assert.NotEmpty(mounts);
        Assert.All(mounts, mount => Assert.True(File.Exists(Checkout.PathOf($"deploy/{mount.Split(':')[0]}")), mount));
    }

    [Fact]
    public Task The_manifests_start_a_cluster_on_which_their_job_trains() => RunManifestsAsync(AppContext.BaseDirectory);

    [Fact]
    [Trait("Category", "Long")]
    public async Task So_does_what_the_Dockerfile_publishes()
    {
        using var image = new Scratch();
        foreach (string[] copy in Dockerfile.Select(line => line.Split(' ')).Where(words => words is ["COPY", [not '-', ..], ..]))
        {
            string files = await Programs.RunAsync("git", ["ls-files", .. copy[1..^1]]);
            foreach (string file in files.Split('\n', StringSplitOptions.RemoveEmptyEntries))
            {
                Directory.CreateDirectory(Path.GetDirectoryName(image[$"source/{file}"])!);
                File.Copy(Checkout.PathOf(file), image[$"source/{file}"]);
            }
        }

        string publish = "dotnet publish" + Instruction("RUN dotnet publish");
        using var build = new ToolProcess(
            "sh", ["-c", $"{publish.Replace(" /app", " ../app")} --disable-build-servers"], folder: image["source"]);

        // A build from nothing can outlast the usual deadline on a busy machine.
        using var deadline = new CancellationTokenSource(TimeSpan.FromMinutes(20));
        while (!build.HasExited)
        {
            await Task.Delay(TimeSpan.FromSeconds(1), deadline.Token);
        }

        (await build.WaitAsync()).Expect(0);

        await RunManifestsAsync(image["app"]);
    }

    /// <summary>The rest of the Dockerfile's one line that starts so.</summary>
    private static string Instruction(string start) =>
        Dockerfile.Single(line => line.StartsWith(start, StringComparison.Ordinal))[start.Length..];

    private static Task<string> RenderAsync(string overlay) =>
        Programs.RunAsync("kubectl", "kustomize", $"deploy/kubernetes/{overlay}");

    private static JsonNode ReadYaml(string path)
    {
        using StreamReader file = File.OpenText(Checkout.PathOf(path));
        object document = new Deserializer().Deserialize(new MergingParser(new Parser(file)))!;
        return JsonNode.Parse(new SerializerBuilder().JsonCompatible().DisableAliases().Build().Serialize(document))!;
    }

    private static List<object> Load(string yaml) => KubernetesYaml.LoadAllFromString(yaml, strict: true);

    private static void AssertKnown(IEnumerable<string> variables) => Assert.ProperSubset(
        SiloKeys.All.Select(key => Credentials.VariableOf(key.Name)).ToHashSet(),
        variables.Where(name => name.StartsWith("DISTOPT_", StringComparison.Ordinal)).ToHashSet());

    private static async Task RunManifestsAsync(string app)
    {
        Programs.Find("openssl");
        List<object> objects =
            [.. Load(await RenderAsync("laptop")), .. Load(await Programs.RunAsync("bash", "deploy/kubernetes/make-secrets"))];
        string[] entrypoint = [.. JsonNode.Parse(Instruction("ENTRYPOINT"))!.AsArray().GetValues<string>()];
        Assert.Equal(["tini", "--"], entrypoint[..2]);
        using var node = new LoopbackNode(objects, [.. entrypoint[2..].Select(word => word.Replace("/app", app))]);

        Pod redis = node.Schedule("redis-0", objects.OfType<V1StatefulSet>().Single().Spec.Template);
        ToolProcess server = node.Start(redis, redis.Container);
        await ToolProcess.UntilAsync(
            () => server.HasExited || server.Output.Contains("Ready to accept connections"), "Redis is up");
        Assert.False(server.HasExited, server.Output + server.Error);

        V1DeploymentSpec deployment = objects.OfType<V1Deployment>().Single().Spec;
        Pod[] silos =
            [.. Enumerable.Range(0, deployment.Replicas!.Value).Select(i => node.Schedule($"silo-{i}", deployment.Template))];
        ToolProcess[] processes = Array.ConvertAll(silos, silo => node.Start(silo, silo.Container));
        using var kubelet = new HttpClient();
        foreach ((Pod silo, ToolProcess process) in silos.Zip(processes))
        {
            await ToolProcess.UntilAsync(
                async () => process.HasExited || await PassesAsync(silo, silo.Container.StartupProbe), "the silo has started");
            Assert.True(await PassesAsync(silo, silo.Container.LivenessProbe), process.Error);
            Assert.True(await PassesAsync(silo, silo.Container.ReadinessProbe), process.Error);
        }

        Pod job = node.Schedule("submit", objects.OfType<V1Job>().Single().Spec.Template);
        foreach (V1Container container in job.Template.Spec.InitContainers.Append(job.Container))
        {
            (await node.Start(job, container).WaitAsync()).Expect(0);
        }

        string result = File.ReadAllText(Path.Combine(node.FolderOf(job, "scratch"), "out", "result.json"));
        Assert.Equal("met", (string?)JsonNode.Parse(result)!["status"]);
        processes[0].Signal("TERM");
        (await processes[0].WaitAsync()).Expect(0);

        async Task<bool> PassesAsync(Pod pod, V1Probe probe)
        {
            try
            {
                using HttpResponseMessage response = await kubelet.GetAsync(
                    $"http://127.0.0.1:{pod.PortNamed(probe.HttpGet.Port.Value)}{probe.HttpGet.Path}");
                return response.StatusCode == HttpStatusCode.OK;
            }
            catch (HttpRequestException)
            {
                return false;
            }
        }
    }
}
