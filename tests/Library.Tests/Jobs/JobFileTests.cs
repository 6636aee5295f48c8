using System.Text;
using DistOpt.Data.Jobs;

namespace DistOpt.Library.Tests.Jobs;

public sealed class JobFileTests : IDisposable
{
    internal const string Full = """
        # Every key.
        data:
          train: [a.csv, parts/b.csv]
          holdout: 20%
          label: Rückzahlung
          positive: yes
          features: [age, 007]
          ignore: id
          categorical: [zip]
          weight: w
          time: opened
          min_category_rows: 3
          columns: [age, 007, id, zip, w, Rückzahlung]
        model: {kind: mlp, hidden: [64, 32]}
        maximize: recall
        require:
          - gap(positive_rate by sex, race) <= 0.02
          - error[job == "a b"] <= 5%
        holds_on: training
        confidence: 0.95
        method: {name: spider, beta: 10}
        seed: 18446744073709551615
        steps: 5e3
        shards: 6
        time_limit: 1.5m

        """;

    private const string Least = "data:\n  train: a.csv\n  label: y\n";

    private static readonly Dictionary<string, Func<string, byte[]>> Savings = new()
    {
        ["UTF-8 with a mark"] = text => Encoding.UTF8.GetBytes("\uFEFF" + text),
        ["UTF-16"] = text => Encoding.Unicode.GetBytes("\uFEFF" + text),
        ["UTF-16, big-endian"] = text => Encoding.BigEndianUnicode.GetBytes("\uFEFF" + text),
        ["UTF-32"] = text => Encoding.UTF32.GetBytes("\uFEFF" + text),
        ["CRLF and Ctrl-Z"] = text => Encoding.UTF8.GetBytes(text.Replace("\n", "\r\n") + "\x1A"),
        ["CR"] = text => Encoding.UTF8.GetBytes(text.Replace('\n', '\r')),
        ["blank lines and trailing spaces"] = text => Encoding.UTF8.GetBytes("\n\n" + text.Replace("\n", " \t\n\t\n")),
        ["Markdown fences"] = text => Encoding.UTF8.GetBytes($"```yaml\n{text}\n```\n"),
        ["letter case"] = text => Encoding.UTF8.GetBytes(
            text.Replace("data", "Data").Replace("mlp", "MLP").Replace("time_limit", "Time-Limit")),
    };

    private readonly Scratch _scratch = new();

    public static TheoryData<string> SavingNames => [.. Savings.Keys];

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void Reads_every_key()
    {
        JobSpec job = Parse(Full);

        Assert.Equal(["a.csv", "parts/b.csv"], job.Data.Train);
        Assert.Equal((0.2, "Rückzahlung", "yes", "w"), (job.Data.Holdout, job.Data.Label, job.Data.Positive, job.Data.Weight));
        Assert.Equal(["age", "007", "id", "zip"], [.. job.Data.Features!, .. job.Data.Ignore, .. job.Data.Categorical]);
        Assert.Equal(6, job.Data.Read.Given["columns"].Count);
        Assert.Equal([64, 32], job.Model.Hidden);
        Assert.Equal(("opened", 3, Core.HoldsOn.Training), (job.Data.Time, job.Data.MinCategoryRows, job.HoldsOn));
        Assert.Equal(("recall", true), (job.Objective.Quantity.Text, job.Objective.Maximize));
        Assert.Equal([0.02, 0.05], job.Requirements.Select(requirement => requirement.Bound));
        Assert.Equal(("spider", "10"), (job.Method.Name, job.Method.Settings["beta"]));
        Assert.Equal(
            (0.95, ulong.MaxValue, 5000L, 6, TimeSpan.FromSeconds(90)),
            (job.Confidence, job.Seed, job.Steps, job.Shards, job.TimeLimit));
    }

    [Theory]
    [InlineData("", "auto")]
    [InlineData("method: auto", "auto")]
    [InlineData("method: spider", "linear")]
    [InlineData("method: spider\nmodel: trees", "trees")]
    [InlineData("model: {hidden: [4]}", "mlp")]
    public void A_job_with_no_model_gets_auto_unless_it_names_a_papers_method(string keys, string kind) =>
        Assert.Equal(kind, Core.Models.ModelSpec.NameOf(Parse(Least + keys).Model.Kind));

    [Fact]
    public void A_stored_job_reads_back_and_one_of_a_newer_format_is_refused()
    {
        string stored = JobFile.ToStoredJson(Parse(Full));

        Assert.Equal(JobFile.ToJson(Parse(Full)), JobFile.ToJson(Parse(stored)));
        Assert.Contains("newer", Assert.Throws<InputException>(() => Parse(stored.Replace("version\": 2", "version\": 3"))).Message);
    }

    [Fact]
    public void A_file_that_is_not_UTF8_is_refused_at_its_line()
    {
        File.WriteAllBytes(_scratch["job.yaml"], Encoding.Latin1.GetBytes(Full));

        Assert.Contains(
            "line 5: the job file is not UTF-8", Assert.Throws<InputException>(() => JobFile.Load(_scratch["job.yaml"], [])).Message);
    }

    [Theory]
    [InlineData(Full)]
    [InlineData(Least)]
    [InlineData(Least + "  positive: 'null'\n  features: []\n  test: t.csv\ntime_limit: 7ms")]
    public void The_canonical_form_reads_back(string text)
    {
        JobSpec job = Parse(text);

        // The canonical form always names its model.
        Assert.Equivalent(
            job with { TimeLimit = null, NamesModel = true }, Parse(JobFile.ToJson(job)) with { TimeLimit = null }, strict: true);
        Assert.Equal(job.TimeLimit, Parse(JobFile.ToJson(job)).TimeLimit);
    }

    [Theory]
    [MemberData(nameof(SavingNames))]
    public void Reads_a_file_however_it_was_saved(string saving)
    {
        foreach (string text in new[] { Full, JobFile.ToJson(Parse(Full)) })
        {
            File.WriteAllBytes(_scratch["saved"], Savings[saving](text));

            Assert.Equal(
                JobFile.ToJson(JobFile.Load(_scratch.Write("clean", Full), [])),
                JobFile.ToJson(JobFile.Load(_scratch["saved"], [])));
        }
    }

    [Theory]
    [InlineData("yes", "yes")]
    [InlineData("No", "No")]
    [InlineData("1.0", "1.0")]
    [InlineData("+1", "+1")]
    [InlineData("010", "010")]
    [InlineData("“>50K”", ">50K")]
    [InlineData("\u00A0good\u00A0", "good")]
    [InlineData("", null)]
    public void A_label_stays_as_written(string written, string? read) =>
        Assert.Equal(read, Parse($"{Least}  positive: {written}").Data.Positive);

    [Theory]
    [InlineData(Least + "requir: []", "line 4, column 1", "Did you mean 'require'?")]
    [InlineData(Least + "constraints: []", "line 4, column 1", "Did you mean 'require'?")]
    [InlineData(Least + "positive: 1", "line 4, column 1", "'data.positive'")]
    [InlineData(Least + "  seed: 1", "line 4, column 3", "at the top")]
    [InlineData(Least + "  Label: z", "line 4, column 3", "already given on line 3")]
    [InlineData(Least + "  test: t.csv\n  holdout: 0.2", "line 5, column 12", "not both")]
    [InlineData(Least + "  positive: >50K", "line 4", "quotes")]
    [InlineData(Least + "  positive: >5", "line 4", "quotes")]
    [InlineData(Least + "  test: *.csv", "line 4", "quotes")]
    [InlineData(Least + "  positive: !x", "line 4", "quotes")]
    [InlineData(Least + "  test: \"C:\\data\\x.csv\"", "line 4", "single quotes")]
    [InlineData(Least + "  test: \"C:\\temp\\new.csv\"", "line 4", "single quotes")]
    [InlineData("data:\n\ttrain: a.csv", "line 2", "Use spaces")]
    [InlineData("# A job.\n\ndata:\n\ttrain: a.csv\n  label: y", "line 4", "Use spaces")]
    [InlineData(Least + "minimize: recall", "line 4, column 11", "Use 'maximize'")]
    [InlineData(Least + "require:\n  - error <= 0.1\n  - recal >= 0.5", "line 6, column 5", "'recall'")]
    [InlineData(Least + "require: [each(error by a, b) <= 0.1]", "line 4, column 11", "quotes")]
    [InlineData(Least + "confidence: 95", "line 4, column 13", "95%")]
    [InlineData(Least + "steps: 5.000", "line 4, column 8", "whole number")]
    [InlineData(Least + "seed: -1", "line 4, column 7", "whole number")]
    [InlineData(Least + "shards: 0", "line 4, column 9", "from 1")]
    [InlineData(Least + "time_limit: soon", "line 4, column 13", "90s")]
    [InlineData(Least + "model: liner", "line 4, column 8", "'linear'")]
    [InlineData(Least + "model: {kind: linear, hidden: 8}", "line 4", "mlp")]
    [InlineData(Least + "method: {name: spider, beta: [1, 2]}", "line 4", "'method.beta' takes one value")]
    [InlineData(Least + "---\n" + Least, "line 5", "one job")]
    [InlineData("data:\n  train: a.csv", "line 2", "'data.label' is missing")]
    [InlineData("", "job", "'data.train' is missing")]
    [InlineData("age,sex\n1,2", "line 1", "not a job")]
    [InlineData("{\"data\": {\"train\": \"é\",\n \"lable\": \"y\"}}", "line 2, column 2", "'label'")]
    [InlineData("{\"data\": {}\n\"seed\": 1}", "line 2, column 1", "not valid JSON")]
    public void Names_the_place_and_the_mend(string text, string place, string mend)
    {
        string message = Assert.Throws<InputException>(() => Parse(text)).Message;

        Assert.Contains(place, message);
        Assert.Contains(mend, message);
    }

    [Fact]
    public void Overrides_replace_keys_and_their_rivals()
    {
        JobSpec job = Parse(
            Full, "steps=10,000", "Data.Positive=>50K", "model.hidden=[8]", "minimize=error", "data.test=t.csv", "confidence=");

        Assert.Equal(
            (10_000L, ">50K", false, null, null),
            (job.Steps, job.Data.Positive, job.Objective.Maximize, job.Data.Holdout, job.Confidence));
        Assert.Equal([8], job.Model.Hidden);
        Assert.Equal("msvr", Parse(Least + "method: msvr", "method.beta=2").Method.Name);
        Assert.Empty(Parse(Full, "method=msvr").Method.Settings);
        Assert.StartsWith("Setting 'step': Unknown key", Assert.Throws<InputException>(() => Parse(Full, "step=1")).Message);
        Assert.Contains("not both", Assert.Throws<InputException>(() => Parse(Least, "minimize=error", "maximize=auc")).Message);
    }

    [Fact]
    public void Paths_start_from_the_job_file_unless_overridden()
    {
        string path = _scratch.Write("jobs/job.yaml", "data: {train: ..\\tables\\a.csv, label: y}");

        JobSpec job = JobFile.Load(path, [new JobOverride("data.test", ["t.csv"])]);

        Assert.Equal(
            [Path.Combine(_scratch.Root, "tables", "a.csv"), Path.GetFullPath("t.csv")], [.. job.Data.Train, .. job.Data.Test]);
    }

    [Fact]
    public void Aliases_work_but_cannot_multiply_without_limit()
    {
        string laughs = "a0: &a0 [x, x]\n" + string.Concat(
            Enumerable.Range(1, 60).Select(i => $"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n"));

        Assert.Equal(["a", "b"], Parse(Least + "  features: &all [a, b]\n  categorical: *all").Data.Categorical);
        Assert.Contains("alias", Assert.Throws<InputException>(() => Parse(laughs)).Message);
    }

    [Theory]
    [InlineData("[", 100_000, "nest")]
    [InlineData("- ", 100_000, "nest")]
    [InlineData("{\"a\":", 100_000, "depth")]
    [InlineData("# comment\n", 500_000, "at most 4 MB")]
    public void Refuses_what_is_too_deep_or_too_large(string unit, int times, string reason)
    {
        string path = _scratch.Write("job.yaml", string.Concat(Enumerable.Repeat(unit, times)));

        Assert.Contains(reason, Assert.Throws<InputException>(() => JobFile.Load(path, [])).Message);
    }

    [Fact]
    public void Any_text_gives_a_job_that_reads_back_or_a_short_message()
    {
        string[] pieces =
            ["\n", "  ", ": ", "- ", "[", "]", "{", "}", "\"", "'", "&a ", "*a", "!!str ", "? ", "|", "\\u", "\\ud800", "---"];
        string[] seeds = [Full, JobFile.ToJson(Parse(Full))];
        var random = new Random(3);
        int accepted = 0;
        for (int trial = 0; trial < 10_000; trial++)
        {
            string damaged = Mutation.Of(seeds[trial % 2], pieces, random);
            if (Mutation.ValueOrMessage(damaged, text => JobFile.ToJson(Parse(text))) is { } json)
            {
                accepted++;
                Assert.Equal(JobFile.ToJson(Parse(json)), JobFile.ToJson(Parse(JobFile.ToJson(Parse(json)))));
            }
        }

        Assert.InRange(accepted, 300, 9000);
    }

    private static JobSpec Parse(string text, params string[] settings) => JobFile.Parse(
        text, "job", [.. settings.Select(setting => setting.Split('=', 2))
            .Select(parts => new JobOverride(parts[0], [parts[1]], IsYaml: true))]);
}
