using DistOpt.Core;
using DistOpt.Core.Methods;

namespace DistOpt.Experiments;

/// <summary>What to run of an experiment.</summary>
/// <param name="Experiment">The experiment.</param>
/// <param name="Folder">Where the published files lie.</param>
internal sealed record Reproduction(Experiment Experiment, string? Folder)
{
    /// <summary>The methods to run, or none for the experiment's own. One that it does not list runs with its defaults.</summary>
    public string[] Methods { get; init; } = [];

    /// <summary>"key=value" settings for every run. If there are any, nothing is tuned.</summary>
    public string[] Settings { get; init; } = [];

    /// <summary>The steps of every run, in place of the experiment's.</summary>
    public long? Steps { get; init; }

    /// <summary>Added to every run's seed.</summary>
    public ulong Seed { get; init; }

    /// <summary>The experiment's files. Throws <see cref="InputException"/> if one is missing, or a method is unknown.</summary>
    public string[] Locate()
    {
        Array.ForEach(Methods, name => MethodCatalog.Validate(MethodSpec.Auto with { Name = name }));
        return Array.ConvertAll(Experiment.Files, Locate);
    }

    public IReadOnlyList<Comparison> Run(string[] paths, Action<string> progress, CancellationToken cancellation)
    {
        List<Comparison> comparisons = [];
        foreach (Instance instance in Experiment.Prepare(paths, cancellation))
        {
            var runner = new Runner(instance, cancellation);
            MethodConfig[] configs = [.. Choose(instance).Select(Adjust)];
            Array.ForEach(configs, runner.Validate);
            List<Run> runs = [];
            foreach (MethodConfig config in configs)
            {
                progress($"Running {config.Label}{(instance.Name.Length > 0 ? " on " : "")}{instance.Name}");
                runs.AddRange(runner.Run(config));
            }

            comparisons.Add(new Comparison(instance, runs));
        }

        return comparisons;
    }

    private IEnumerable<MethodConfig> Choose(Instance instance) => Methods.Length == 0
        ? instance.MethodConfigs
        : Methods.Distinct().SelectMany(
            name => instance.MethodConfigs.Where(known => known.Method == name).DefaultIfEmpty(new(name, "defaults", null, "")));

    private MethodConfig Adjust(MethodConfig config) => config with
    {
        Steps = Steps ?? config.Steps,
        Seed = config.Seed + Seed,
        Settings = string.Join(' ', [config.Settings, .. Settings]).Trim(),
        Grid = Settings.Length > 0 ? [] : config.Grid,
    };

    // The folder may be the one that holds 'published'.
    private string Locate(string file) =>
        (Folder is null ? [] : new[] { Path.Combine(Folder, file), Path.Combine(Folder, "published", file) })
            .FirstOrDefault(File.Exists)
        ?? throw new InputException(
            $"{Experiment.Name} reads {MessageText.List(Experiment.Files)}"
            + (Folder is null ? "." : $", and {MessageText.Quote(Folder)} has no {MessageText.Quote(file)}.")
            + " Give --data the folder that holds the files as they were published.");
}
