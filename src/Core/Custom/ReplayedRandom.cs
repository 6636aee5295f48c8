using DistOpt.Core.Sampling;

namespace DistOpt.Core.Custom;

/// <summary>A <see cref="Random"/> that can be set back to the start of a sample at no cost.</summary>
internal sealed class ReplayedRandom() : Random(0)
{
    private CounterRng _draws;

    public void Restart(ulong sample) => _draws = new CounterRng(sample);

    public override int Next() => _draws.Below(int.MaxValue);

    public override int Next(int minValue, int maxValue) => (int)NextInt64(minValue, maxValue);

    public override void NextBytes(byte[] buffer) => NextBytes(buffer.AsSpan());

    protected override double Sample() => _draws.Uniform();
}
