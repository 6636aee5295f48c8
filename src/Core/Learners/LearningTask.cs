using DistOpt.Core.Methods;
using DistOpt.Core.Models;
using DistOpt.Core.Modules;
using DistOpt.Core.Rates;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;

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
    /// <summary>A torch model's network.</summary>
    public ModuleDefinition? Module { get; init; }
}
