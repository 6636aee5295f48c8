using DistOpt.Core.Models;
using DistOpt.Core.Problems;

namespace DistOpt.Core.Methods.Auto;

/// <summary>How much work <see cref="AutoMethod"/> does and when. It follows from the problem's size alone.</summary>
/// <param name="Steps">The steps of one attempt.</param>
/// <param name="Attempts">How many attempts it may make to end inside the bounds.</param>
/// <param name="Batch">The rows in a mini-batch.</param>
/// <param name="Period">The steps between the big batches that anchor the estimates.</param>
/// <param name="Smoothness">The sigmoid's final share of the objective's surrogate; the rest is log loss.</param>
/// <param name="Regularization">The L2 weights, and where a perceptron stops.</param>
internal sealed record AutoHyperparameters(
    long Steps, int Attempts, int Batch, int Period, double Smoothness, Regularization Regularization)
{
    private const int LinearSteps = 1000;
    private const int PerceptronSteps = 2000;
    private const int HeadSteps = 300;

    private const int Validations = 30;

    // The multipliers need this many steps to settle, so a perceptron that must stop sooner takes smaller ones.
    private const int LeastPerceptronSteps = 600;

    // The step size falls as (1 − t)², so it takes this many steps to go as far as one of full size.
    private const int StepsPerFullStep = 3;

    /// <summary>The first step's size, as a share of the usual one.</summary>
    public double FirstStep { get; init; } = 1;

    /// <param name="problem">The problem.</param>
    /// <param name="steps">The exact number of steps to take, if the user gave one.</param>
    /// <param name="regularization">What held-out rows have chosen.</param>
    public static AutoHyperparameters For(NetworkProblem problem, long? steps, Regularization regularization) => Create(
        problem, steps, StepsFor(problem.Architecture, regularization), BatchFor(problem.Architecture, problem.Rows), regularization);

    /// <summary>
    /// For the head of a tree model. It starts near its goal and has few weights, so it takes fewer and smaller steps, on larger
    /// batches of its short rows. A weak estimate needs a large weight, which the usual L2 term would forbid.
    /// </summary>
    public static AutoHyperparameters ForHead(NetworkProblem problem, long? steps)
    {
        int batch = (int)Math.Min(4 * BatchFor(problem.Architecture, problem.Rows), MostBatch(problem.Rows));
        AutoHyperparameters usual = Create(problem, steps, HeadSteps, batch, new Regularization(0.5));
        return usual with { FirstStep = 0.3 * usual.FirstStep, Period = (int)Math.Max(usual.Period, usual.Steps / Validations) };
    }

    /// <summary>A regression's loss does not level off as the log loss does, so a linear model takes shorter steps on it.</summary>
    public static double FirstStepFor(NetworkProblem problem) =>
        problem is { Layout.Regression: not null, Architecture.IsLinear: true } ? 0.3 : 1;

    public static long StepsFor(Architecture architecture, Regularization regularization) => architecture.IsLinear
        ? LinearSteps
        : Math.Clamp(StepsPerFullStep * regularization.EarlyStop ?? PerceptronSteps, LeastPerceptronSteps, PerceptronSteps);

    /// <summary>Even a small table is sampled: the noise carries the iterates over the count's many small bumps.</summary>
    public static int BatchFor(Architecture architecture, long rows) =>
        (int)Math.Min(Math.Max(architecture.IsLinear ? 1024 : 512, 6 * Math.Sqrt(rows)), MostBatch(rows));

    /// <summary>The rows of a big batch that need not be a full pass.</summary>
    public int Sample => 32 * Batch;

    /// <summary>Validating takes a pass for each fold, so only some checks do.</summary>
    public int ChecksPerValidation => (int)Math.Max(Steps / Period / Validations, 1);

    /// <summary>From 0 to 1 over each attempt.</summary>
    public double Progress(long step) => (double)(step % Steps) / Steps;

    /// <summary>The step size's factor. A later attempt starts near its goal, and moves more gently.</summary>
    public double StepScale(long step) =>
        FirstStep * (1 - Progress(step)) * (1 - Progress(step)) * (step < Steps ? 1 : 0.3)
        * (Regularization.EarlyStop is { } stop ? Math.Min(1, (double)StepsPerFullStep * stop / Steps) : 1);

    /// <summary>The sigmoid is blended in over the first quarter, once the convex loss has found the right region.</summary>
    public double SmoothShare(long step) => Smoothness * Math.Min(1, 4.0 * step / Steps);

    /// <summary>Whether to measure the features' moments again, now that it is known which rows lie near the boundary.</summary>
    public bool RemeasuresMoments(long step) => step == Steps / 10 || step == 3 * Steps / 10;

    private static long MostBatch(long rows) => Math.Max(rows / 3, 64);

    private static AutoHyperparameters Create(
        NetworkProblem problem, long? steps, long usualSteps, int batch, Regularization regularization)
    {
        long length = steps ?? usualSteps;

        // Big batches read about three times the rows that the small ones do, and an attempt has at least ten.
        int period = (int)Math.Min(Math.Clamp(problem.Rows / (3L * batch), 4, 100), Math.Max(length / 10, 1));

        // The sigmoid fits the count more closely, and so overfits where the rarest class has few rows per feature.
        double rowsPerFeature = (double)problem.Rates.RowsOfRarestClass / Math.Max(problem.Architecture.Features, 1);
        return new AutoHyperparameters(
            length, steps is null ? 3 : 1, batch, period, 0.96 * Math.Min(1, rowsPerFeature / 20), regularization)
        {
            FirstStep = FirstStepFor(problem),
        };
    }
}
