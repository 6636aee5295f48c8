namespace DistOpt.Core.Methods.Deep;

/// <summary>How much work <see cref="DeepMethod"/> does, and when.</summary>
/// <param name="Steps">The steps of one attempt.</param>
/// <param name="Attempts">How many attempts it may make to end inside the bounds.</param>
/// <param name="Batch">The rows in a mini-batch.</param>
/// <param name="LearningRate">AdamW's step size at its peak.</param>
/// <param name="Period">The steps between full passes, in an attempt's second half.</param>
internal sealed record DeepSchedule(long Steps, int Attempts, int Batch, double LearningRate, long Period)
{
    public const int UsualBatch = 128;
    public const double UsualLearningRate = 1e-3;

    private const int Epochs = 10;
    private const int LeastSteps = 1000;
    private const int ChecksPerAttempt = 10;
    private const int WarmUpSteps = 20;

    /// <summary>Each argument after the rows is null unless the user gave it.</summary>
    public static DeepSchedule For(long rows, long? steps, int? batch, double? learningRate)
    {
        int size = batch ?? UsualBatch;
        long length = steps ?? UsualSteps(rows, size);

        // Full passes read at most about four times the rows that the steps between them do.
        long period = Math.Max(Math.Max(length / (2 * ChecksPerAttempt), rows / (4L * size)), 1);
        return new DeepSchedule(length, steps is null ? 3 : 1, size, learningRate ?? UsualLearningRate, period);
    }

    public static long UsualSteps(long rows, int batch) => Math.Max(Epochs * rows / batch, LeastSteps);

    /// <summary>Whether the first half has full passes too. Margins for new rows must be known while the steps are still large.</summary>
    public bool ChecksEarly { get; init; }

    /// <summary>Whether a full pass follows this step.</summary>
    public bool ChecksAfter(long step) =>
        (Steps - 1 - (step % Steps)) % (IsLate(step) ? Period : 2 * Period) == 0 && (IsLate(step) || ChecksEarly);

    public bool IsLate(long step) => 2 * (Steps - 1 - (step % Steps)) <= Steps;

    /// <summary>A short linear rise, then half a cosine. A later attempt starts near its goal, and moves more gently.</summary>
    public double StepScale(long step)
    {
        long within = step % Steps;
        double rise = Math.Min(1, (within + 1.0) / Math.Min(WarmUpSteps, 1 + (Steps / 10)));
        return rise * (1 + Math.Cos(Math.PI * within / Steps)) / 2 * (step < Steps ? 1 : 0.3);
    }
}
