using System.Globalization;
using DistOpt.Core.Problems;

namespace DistOpt.Core.Methods.Deep;

/// <summary>The papers' methods as they suit a deep network: AdamW steps, and few full passes.</summary>
internal static class DeepDefaults
{
    private static readonly string[] Methods = ["spider", "msvr", "squared-hinge"];

    /// <summary>Adds the settings that the user left out. Throws <see cref="InputException"/> for a method that does not suit.</summary>
    public static MethodSpec Complete(MethodSpec spec, DeepSchedule schedule, Problem problem)
    {
        if (!Methods.Contains(spec.Name))
        {
            MethodCatalog.Validate(spec);
            throw new InputException(
                $"Method '{spec.Name}' does not train a torch model. Use auto, or one of {MessageText.List(Methods)}.");
        }

        Dictionary<string, string> settings = new(spec.Settings);
        Default("optimizer", "adamw");
        Default("step", schedule.LearningRate);
        Default("decay", "cosine");
        Default("batch", schedule.Batch);
        Default("check_every", schedule.Period);
        Default("bisections", 4);
        if (spec.Name == "spider")
        {
            Default("period", Math.Max(problem.Rows / (2L * schedule.Batch), 2));
        }
        else
        {
            Default("anchor_every", schedule.Period);
        }

        // A sum that is probed at every step can be averaged over many. A composition's terms are not, and keep the paper's weights.
        if (spec.Name != "spider" && problem is not ICompositional && !settings.ContainsKey("gamma"))
        {
            Default("gamma", 0.005);
            Default("gamma_prime", "theory");
        }

        return spec with { Settings = settings };

        void Default(string key, object value) => settings.TryAdd(key, Convert.ToString(value, CultureInfo.InvariantCulture)!);
    }
}
