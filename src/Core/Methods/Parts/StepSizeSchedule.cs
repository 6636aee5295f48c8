namespace DistOpt.Core.Methods.Parts;

/// <summary>How a step size falls.</summary>
internal enum Decay
{
    None,

    /// <summary>As 1/√(t + 1).</summary>
    Sqrt,

    /// <summary>By a factor of 10 at half and at three quarters of the steps.</summary>
    Drops,

    /// <summary>Along half a cosine, to zero.</summary>
    Cosine,
}

/// <summary>The settings <c>step</c> and <c>decay</c>.</summary>
internal sealed record StepSizeSchedule(double Initial, Decay Decay, long Steps)
{
    public static StepSizeSchedule Read(MethodSettings settings, double initial, Decay decay, long steps) =>
        new(settings.Positive("step", initial), settings.Choice("decay", decay), steps);

    /// <summary>The size of a step. <see cref="Decay.Sqrt"/> counts whole periods of steps.</summary>
    public double At(long step, long period = 1) => Initial * Decay switch
    {
        Decay.Sqrt => 1 / Math.Sqrt((step / period) + 1),
        Decay.Drops => step < 0.5 * Steps ? 1 : step < 0.75 * Steps ? 0.1 : 0.01,
        Decay.Cosine => (1 + Math.Cos(Math.PI * step / Steps)) / 2,
        _ => 1,
    };
}
