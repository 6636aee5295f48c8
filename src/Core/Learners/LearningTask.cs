using DistOpt.Core.Methods;
using DistOpt.Core.Models;
using DistOpt.Core.Modules;
using DistOpt.Core.Rates;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Learners;

/// <summary>What a job asks of its learners.</summary>
/// <param name="Problem">The objective and the requirements as stated, on the training rows.</param>
/// <param name="Strata">What the problem's strata stand for.</param>
/// <param name="Schema">What the features stand for.</param>
/// <param name="Model">The kind of model.</param>
/// <param name="Method">The method of the constrained fits.</param>
/// <param name="Seed">The key of every random draw.</param>
/// <param name="Steps">The most steps of a constrained fit, if the user gave a number.</param>
internal sealed record LearningTask(
    RateProblem Problem, StratumTable Strata, FeatureSchema Schema, ModelSpec Model, MethodSpec Method, ulong Seed, long? Steps)
{
    public ValidationPlan Plan { get; init; }

    public HoldsOn HoldsOn { get; init; }

    /// <summary>How many shards hold the training rows.</summary>
    public int Shards { get; init; } = 1;

    /// <summary>A torch model's network.</summary>
    public ModuleDefinition? Module { get; init; }

    /// <summary>The linear model or perceptron over the features. For a torch model it gives their number, and the classes'.</summary>
    public Architecture Architecture => Model.ArchitectureFor(Schema.Layout.Features, Strata.Classes.Count);
}

/// <summary>One fit.</summary>
/// <param name="Problem">The job's objective, and what must hold on the training rows.</param>
/// <param name="Method">What takes the steps.</param>
/// <param name="Steps">The exact number of them; null to let the method choose.</param>
internal sealed record FitRequest(RateProblem Problem, MethodSpec Method, long? Steps)
{
    /// <summary>Null where only the training rows matter. A paper's method takes none: give it tighter requirements.</summary>
    public NewRowAim? Aim { get; init; }

    /// <summary>Whether the model must be one that the factory's validator takes. For a network that costs a fit to each fold.</summary>
    public bool IsValidated { get; init; }

    /// <summary>The parameters of a like fit, which a network starts from.</summary>
    public double[]? Start { get; init; }
}
