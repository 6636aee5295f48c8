using DistOpt.Core.Methods.Parts;
using DistOpt.Core.Problems;

namespace DistOpt.Core.Methods;

/// <summary>A method's name, and its settings as the user wrote them.</summary>
internal sealed record MethodSpec(string Name, IReadOnlyDictionary<string, string> Settings)
{
    public static MethodSpec Auto { get; } = new("auto", new Dictionary<string, string>());

    public bool IsAuto => Name == Auto.Name;
}

/// <summary>The papers' methods, by name.</summary>
internal static class MethodCatalog
{
    private static readonly Entry[] Entries =
    [
        new("spider", 10_000, (problem, settings, seed, steps) => new Spider(problem, settings, seed, steps)),
        new("msvr", 10_000, (problem, settings, seed, steps) => new Msvr(problem, settings, seed, steps)),
        new("squared-hinge", 10_000, (problem, settings, seed, steps) => new SquaredHinge(problem, settings, seed, steps)),
        new("switching", 5_000, (problem, settings, seed, steps) => new Switching(problem, settings, seed, steps)),
        new("proximal", 5_000, (problem, settings, seed, steps) => new Proximal(problem, settings, seed, steps)),
        new("conex", 5_000, (problem, settings, seed, steps) => new Conex(problem, settings, seed, steps)),
        new("trust-region", 1_000, (problem, settings, seed, steps) => new TrustRegion(problem, settings, seed, steps)),
        new("steered-penalty", 3_000, (problem, settings, seed, steps) => new SteeredPenalty(problem, settings, seed, steps)),
        new("zeroth-order", 3_000, (problem, settings, seed, steps) => new ZerothOrder(problem, settings, seed, steps)),
    ];

    public static IReadOnlyList<string> Names { get; } = Array.ConvertAll(Entries, entry => entry.Name);

    // Any method can be built for it, which reads the method's settings.
    private static PlainProblem Trivial => new([0], [], 1);

    /// <summary>
    /// Throws <see cref="InputException"/> for an unknown name or setting, or a problem that the method cannot take.
    /// </summary>
    public static PaperMethod Create(MethodSpec spec, Problem problem, ulong seed, long? steps)
    {
        var settings = new MethodSettings(spec);
        PaperMethod method = Build(spec.Name, problem, settings, seed, steps);
        settings.RefuseUnknown();
        return method.Objection is { } why ? throw new InputException($"Method '{spec.Name}' {why}") : method;
    }

    /// <summary>
    /// Checks the name and the settings before there is a problem, so that a mistake is found before any data is read.
    /// </summary>
    public static void Validate(MethodSpec spec) => Create(spec, Trivial, 0, null);

    /// <summary>The keys of a method's settings.</summary>
    public static IReadOnlyList<string> SettingsOf(string name)
    {
        var settings = new MethodSettings(MethodSpec.Auto with { Name = name });
        Build(name, Trivial, settings, 0, null);
        return settings.Known;
    }

    private static PaperMethod Build(string name, Problem problem, MethodSettings settings, ulong seed, long? steps)
    {
        Entry entry = Array.Find(Entries, known => known.Name == name)
            ?? throw new InputException(
                $"Unknown method {MessageText.Quote(name)}. "
                + MessageText.Suggest(name, Names.Union([MethodSpec.Auto.Name]).Except([name])));
        return entry.Build(problem, settings, seed, steps ?? entry.Steps);
    }

    private sealed record Entry(string Name, long Steps, Func<Problem, MethodSettings, ulong, long, PaperMethod> Build);
}
