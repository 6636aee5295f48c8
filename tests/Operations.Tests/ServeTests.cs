using System.Globalization;
using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace DistOpt.Operations.Tests;

public sealed class ServeTests(ServeTests.Server server) : IClassFixture<ServeTests.Server>
{
    private const string Token = "the-token-of-the-server";
    private const string Infer = "v2/models/loans/infer";
    private const string Tensor = "name:String,datatype:String,shape:[Number]";
    private const string Row = """
        {"id": "7", "inputs": [
          {"name": "income", "shape": [1], "datatype": "FP32", "data": [0.9]},
          {"name": "debt", "shape": [1, 1], "datatype": "FP64", "data": [[0.2]]},
          {"name": "purpose", "shape": [1], "datatype": "BYTES", "data": ["use1"]}]}
        """;

    [Theory]
    [InlineData(null)]
    [InlineData(0.2)]
    public Task Served_columns_equal_those_of_predict(double? cutoff) =>
        AssertSameAsPredictAsync(server.Http, server.Scratch["loans"], server.Data, cutoff);

    [Fact]
    public async Task They_do_on_all_of_Adults_test_rows()
    {
        string model = server.Scratch["adult"], test = Checkout.PublicData("tables/adult-test.csv");
        var options = new TrainingOptions
        {
            Label = "income",
            OutputFolder = model,
            Settings = new Dictionary<string, string> { ["model"] = "{kind: trees, trees: 10}", ["steps"] = "20" },
        };
        await Trainer.TrainAsync(TabularData.FromFile(Checkout.PublicData("tables/adult-train.csv")), options);
        (ToolProcess process, HttpClient http) = await Server.StartAsync([model]);
        using (process)
        {
            await AssertSameAsPredictAsync(http, model, test);
        }
    }

    [Fact]
    public async Task The_protocols_routes_describe_the_server_and_its_models()
    {
        JsonNode about = await GetAsync("v2"), model = await GetAsync("v2/models/loans/versions/1");
        Assert.Equal(["name", "version", "extensions"], about.AsObject().Select(field => field.Key));
        Assert.Equal(["income FP64", "debt FP64", "purpose BYTES"], Tensors(model["inputs"]));
        Assert.Equal(["prediction BYTES", "score FP32", "probability_0 FP32"], Tensors(model["outputs"]).Take(3));
        Assert.True((bool)(await GetAsync("v2/models/missed/ready"))["ready"]!);

        // Every output that the metadata lists can be asked for by its name.
        JsonNode request = JsonNode.Parse(Row)!;
        request["outputs"] = new JsonArray([.. model["outputs"]!.AsArray().Reverse().Select(output => output!.DeepClone())]);
        JsonNode reply = await PostAsync(server.Http, Infer, request.ToJsonString(), HttpStatusCode.OK);
        Assert.Equal(("loans", "1", "7"), ((string?)reply["model_name"], (string?)reply["model_version"], (string?)reply["id"]));
        Assert.Equal(Tensors(model["outputs"]).Reverse(), Tensors(reply["outputs"]));
        Assert.Null(reply["parameters"]);
        Assert.Matches("distopt_served_rows_total{.*model=\"loans\".*} [1-9]", await ScrapeAsync());

        async Task<JsonNode> GetAsync(string path) => JsonNode.Parse(await server.Http.GetStringAsync(path))!;

        static IEnumerable<string> Tensors(JsonNode? list) => list!.AsArray().Select(tensor => $"{tensor!["name"]} {tensor["datatype"]}");
    }

    // A shape is written with each value's kind in its place, and a list as its first item.
    [Theory]
    [InlineData("v2/", 200, "{name:String,version:String,extensions:[]}")]
    [InlineData("v2/health/live", 200, "{live:True,ready:True}")]
    [InlineData("v2/models/loans/versions/1/ready", 200, "{name:String,ready:True}")]
    [InlineData("v2/models/loans", 200, $"{{name:String,versions:[String],platform:String,inputs:[{{{Tensor}}}],outputs:[{{{Tensor}}}]}}")]
    [InlineData(Infer, 200, $"{{model_name:String,model_version:String,id:String,outputs:[{{{Tensor},data:[String]}}]}}")]
    [InlineData("v2/models/absent", 404, "{error:String}")]
    [InlineData("v2/models/absent/ready", 404, "{error:String}")]
    [InlineData("v2/models/absent/infer", 404, "{error:String}")]
    [InlineData("v2/health/other", 404, "{error:String}")]
    public async Task Every_answer_has_the_shape_that_the_protocol_gives_it(string path, int status, string shape)
    {
        using HttpResponseMessage reply = await (path.EndsWith("infer", StringComparison.Ordinal)
            ? server.Http.PostAsync(path, new StringContent(Row))
            : server.Http.GetAsync(path));

        Assert.Equal((status, "application/json"), ((int)reply.StatusCode, reply.Content.Headers.ContentType?.MediaType));
        Assert.Equal(shape, ShapeOf(JsonNode.Parse(await reply.Content.ReadAsStringAsync())));

        static string ShapeOf(JsonNode? node) => node switch
        {
            JsonObject fields => $"{{{string.Join(',', fields.Select(field => $"{field.Key}:{ShapeOf(field.Value)}"))}}}",
            JsonArray items => $"[{string.Concat(items.Take(1).Select(ShapeOf))}]",
            _ => $"{node?.GetValueKind()}",
        };
    }

    [Fact]
    public async Task An_empty_text_is_a_missing_number_as_null_is()
    {
        JsonNode empty = await PostAsync(server.Http, Infer, Row.Replace("[0.9]", "[\"\"]"), HttpStatusCode.OK);
        JsonNode absent = await PostAsync(server.Http, Infer, Row.Replace("[0.9]", "[null]"), HttpStatusCode.OK);

        Assert.Equal(absent["outputs"]!.ToJsonString(), empty["outputs"]!.ToJsonString());
    }

    [Fact]
    public async Task A_model_that_did_not_meet_and_an_unseen_value_are_warned_of()
    {
        JsonNode reply = await PostAsync(server.Http, "v2/models/missed/infer", Row.Replace("use1", "boat"), HttpStatusCode.OK);

        Assert.Equal("model-not-met,unseen-values", (string?)reply["parameters"]!["warning_codes"]);
        Assert.Contains("warning: missed:", server.Process.Error);
    }

    [Theory]
    [InlineData("[0.9]", "[\"much\"]", "income")]
    [InlineData("[0.9]", "[0.9, 1]", "'income' has 2 values")]
    [InlineData("[0.9]", "[{}]", "'income' has a list or an object")]
    [InlineData("[1, 1]", "[1, 2]", "'debt' must be one column")]
    [InlineData("[1, 1], \"datatype\": \"FP64\", \"data\": [[0.2]]", "[2], \"datatype\": \"FP64\", \"data\": [1, 2]", "'debt' has 2 rows")]
    [InlineData("use1", "\\ud800", "'purpose' holds text")]
    [InlineData("\"purpose\"", "\"other\"", "'purpose'")]
    [InlineData("\"purpose\"", "\"debt\"", "'debt' is given twice")]
    [InlineData("\"id\": \"7\"", "\"outputs\": [{\"name\": \"odds\"}]", "no output 'odds'")]
    [InlineData("\"id\": \"7\"", "\"parameters\": {\"reasons\": -1}", "reasons")]
    [InlineData("\"id\": \"7\"", "\"parameters\": {\"cutoff\": 0.5}", "Its cut-offs are 0.2")]
    [InlineData("\"shape\": [1],", "", "$.inputs[0]")]
    [InlineData("]}]}", "", "malformed")]
    [InlineData("\"id\": \"7\"", "\"id\": 7", "$.id")]
    [InlineData("\"id\": \"7\"", "\"parameters\": {\"reasons\": \"all\"}", "$.parameters.reasons")]
    [InlineData("\"inputs\": [", "\"inputs\": [null, ", "$.inputs[0]")]
    [InlineData("\"inputs\"", "\"tensors\"", "malformed")]
    [InlineData("[1, 1]", "[\"1\"]", "'debt' must be one column")]
    [InlineData("purpose", "\\ud800", "not valid Unicode")]
    public async Task A_bad_request_gets_a_400_that_names_its_fault(string part, string replacement, string message) =>
        Assert.Contains(
            message, (string?)(await PostAsync(server.Http, Infer, Row.Replace(part, replacement), HttpStatusCode.BadRequest))["error"]);

    [Fact]
    public async Task It_has_a_silos_token_limits_and_probes()
    {
        using var stranger = new HttpClient { BaseAddress = server.Http.BaseAddress };
        await PostAsync(stranger, Infer, Row, HttpStatusCode.Unauthorized);
        await PostAsync(server.Http, "v2/models/loans/versions/2/infer", Row, HttpStatusCode.NotFound);
        await PostAsync(server.Http, Infer, new string(' ', (16 << 20) + 1), HttpStatusCode.RequestEntityTooLarge);

        (ToolProcess process, HttpClient http) = await Server.StartAsync([server.Scratch["loans"], "--max-requests", "1"]);
        using (process)
        {
            HttpResponseMessage[] flood = await Task.WhenAll(Enumerable.Range(0, 100).Select(_ => http.GetAsync("v2")));
            Assert.Contains("--max-requests", await flood.First(reply => (int)reply.StatusCode == 429).Content.ReadAsStringAsync());
            http.DefaultRequestHeaders.Clear();
            await Assert.AllAsync(["v2/health/live", "v2/health/ready"], async probe =>
                Assert.Equal("{\"live\":true,\"ready\":true}\n", await http.GetStringAsync(probe)));
            Assert.Equal("ok\n", await http.GetStringAsync("health/ready"));
            process.Signal("TERM");
            (await process.WaitAsync()).Expect(0);
        }
    }

    private static async Task<JsonNode> PostAsync(HttpClient http, string path, string body, HttpStatusCode status)
    {
        using HttpResponseMessage reply = await http.SendAsync(
            new(HttpMethod.Post, path) { Content = new StringContent(body), Headers = { ExpectContinue = true } });
        string text = await reply.Content.ReadAsStringAsync();
        Assert.True(reply.StatusCode == status, $"{reply.StatusCode}: {text}");
        Assert.Equal("application/json", reply.Content.Headers.ContentType?.MediaType);
        return JsonNode.Parse(text)!;
    }

    // Every column of the file is sent: numbers as numbers, and the rest as text.
    private static async Task AssertSameAsPredictAsync(HttpClient http, string model, string data, double? cutoff = null)
    {
        string[][] lines = [.. File.ReadLines(data).Select(line => line.Split(','))];
        JsonNode Input(string name, int column) => new JsonObject
        {
            ["name"] = name,
            ["shape"] = new JsonArray(lines.Length - 1),
            ["datatype"] = Cell(lines[1][column]).GetValueKind() == JsonValueKind.Number ? "FP64" : "BYTES",
            ["data"] = new JsonArray([.. lines.Skip(1).Select(cells => Cell(cells[column]))]),
        };
        var request = new JsonObject
        {
            ["parameters"] = new JsonObject { ["probabilities"] = true, ["reasons"] = 2, ["cutoff"] = cutoff },
            ["inputs"] = new JsonArray([.. lines[0].Select(Input)]),
        };

        JsonNode reply = await PostAsync(http, $"v2/models/{Path.GetFileName(model)}/infer", request.ToJsonString(), HttpStatusCode.OK);

        string[] at = cutoff is { } share ? ["--cutoff", share.ToString(CultureInfo.InvariantCulture)] : [];
        Outcome predicted = await ToolProcess.RunAsync(["predict", model, data, "--probabilities", "--reasons", "2", "--json", .. at]);
        JsonArray rows = predicted.Json["predictions"]!.AsArray();
        Assert.Equal(rows[0]!.AsObject().Select(cell => cell.Key), reply["outputs"]!.AsArray().Select(output => (string?)output!["name"]));
        Assert.All(reply["outputs"]!.AsArray(), output => Assert.Equal(
            rows.Select(row => $"{row![(string)output!["name"]!]}"), output!["data"]!.AsArray().Select(cell => $"{cell}")));

        static JsonNode Cell(string text) => double.TryParse(text, CultureInfo.InvariantCulture, out double number) ? number : text;
    }

    // The exporter keeps its answer for a moment.
    private async Task<string> ScrapeAsync()
    {
        string metrics = "";
        await ToolProcess.UntilAsync(
            async () => (metrics = await server.Http.GetStringAsync("metrics")).Contains("model=\"loans\""), "the rows are counted");
        return metrics;
    }

    /// <summary>One process that serves a model that met and one that missed.</summary>
    public sealed class Server : IAsyncLifetime
    {
        internal Scratch Scratch { get; } = new();

        internal string Data { get; private set; } = "";

        internal ToolProcess Process { get; private set; } = null!;

        internal HttpClient Http { get; private set; } = null!;

        public async ValueTask InitializeAsync()
        {
            var job = new SampleJob(Scratch, steps: 100);
            Data = job.Data;
            string[] train = ["train", job.File, "--in-process", "--out"];
            (await ToolProcess.RunAsync([.. train, Scratch["loans"], "--set", "cutoffs=[0.2]"])).Expect(0);
            (await ToolProcess.RunAsync([.. train, Scratch["missed"], "--require", "error <= 0.01"])).Expect(3);
            (Process, Http) = await StartAsync([Scratch["loans"], Scratch["missed/model.json"]]);
        }

        public ValueTask DisposeAsync()
        {
            Process?.Dispose();
            Scratch.Dispose();
            return default;
        }

        internal static async Task<(ToolProcess Process, HttpClient Http)> StartAsync(string[] arguments)
        {
            var address = new Uri($"http://127.0.0.1:{Ports.Free()}");
            var process = new ToolProcess(
                "dotnet",
                [ToolProcess.Assembly, "serve", .. arguments, "--http", $"{address}"],
                new Dictionary<string, string?> { ["DISTOPT_TOKEN"] = Token });
            await ToolProcess.UntilAsync(() => process.HasExited || process.Output.Contains("Serving"), "the server is ready");
            Assert.False(process.HasExited, process.Error);
            return (process, new HttpClient { BaseAddress = address, DefaultRequestHeaders = { Authorization = new("Bearer", Token) } });
        }
    }
}
