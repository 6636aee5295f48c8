using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Monitoring;

/// <summary>
/// Bets against a claim Σ a_j·p_j ≤ b on some rates, block after block. It is an e-detector (Shin, Ramdas and Rinaldo, 2023).
/// <para>
/// Take any centres with Σ a_j·c_j = b, chosen from earlier blocks, and stakes λ_j = Λ·a_j / n_j, where the block has n_j rows under
/// rate j. Each such row, with outcome x in {0, 1}, multiplies the wealth by 1 + λ_j·(x − c_j). The block's factor then has a mean of
/// Π (1 + λ_j·(p_j − c_j))^n_j ≤ exp(Λ·(Σ a_j·p_j − b)), which is at most 1 while the claim holds, however the rates and the mix
/// of groups move between blocks. So if all detectors together are given a wealth of at most 1, the chance that any ever has 1 / α is at
/// most α (Ville's inequality). Fresh wealth is given at every block, so a long good stretch cannot hide a later lapse.
/// </para>
/// </summary>
/// <param name="rates">Which rates the claim is of.</param>
/// <param name="factors">Their a_j.</param>
/// <param name="bound">The b.</param>
internal sealed class LapseDetector(int[] rates, double[] factors, double bound)
{
    // The most of the wealth that one row may lose.
    private const double MostLoss = 0.75;

    // The centres follow about this many of the latest rows. They decide how good the bets are, never whether they are fair.
    private const double Memory = 2000;

    // Each bet is the best one against a lapse of this many standard deviations of a row.
    private static readonly double[] Effects = [0.015, 0.024, 0.039, 0.062, 0.1, 0.16, 0.26, 0.41, 0.66];

    private readonly Tally[] _past = new Tally[rates.Length], _pending = new Tally[rates.Length];
    private readonly Bet[] _bets = new Bet[Effects.Length];
    private double _given;
    private int _pendingSince;

    public double Wealth { get; private set; }

    /// <summary>The block from which betting has paid best: the likeliest start of a lapse.</summary>
    public int Since => _bets.MaxBy(bet => bet.Best).BestSince;

    /// <summary>Whether every rate has had a row.</summary>
    public bool IsActive { get; private set; }

    /// <summary>Takes in a block's counts, by rate.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Count(Tally[] block)
    {
        bool isComplete = true;
        for (int j = 0; j < rates.Length; j++)
        {
            _pending[j] = new Tally(_pending[j].Events + block[rates[j]].Events, _pending[j].Rows + block[rates[j]].Rows);
            isComplete &= _pending[j].Rows > 0;
        }

        IsActive |= isComplete;
    }

    /// <summary>Bets on the rows counted since the last bet. If some rate has none of them, they wait for the next block.</summary>
    /// <param name="given">Fresh wealth.</param>
    /// <param name="block">The number of the latest block.</param>
    [MethodImpl(Lanes.Hot)]
    public void Settle(double given, int block)
    {
        _given += given;
        if (Array.Exists(_pending, tally => tally.Rows == 0))
        {
            return;
        }

        Span<double> centres = stackalloc double[rates.Length];
        (double perEffect, double most) = PlanStakes(centres);
        Wealth = 0;
        for (int i = 0; i < _bets.Length; i++)
        {
            double stake = Math.Min(Effects[i] * perEffect, most), growth = 0;
            for (int j = 0; j < rates.Length; j++)
            {
                (double events, double rows) = _pending[j];
                double lambda = stake * factors[j] / rows;
                growth += (events * Math.Log(1 + (lambda * (1 - centres[j])))) + ((rows - events) * Math.Log(1 - (lambda * centres[j])));
            }

            // The cap keeps the wealth finite, far above any threshold.
            _bets[i] = _bets[i].After(_given / _bets.Length, Math.Exp(Math.Min(growth, 300)), _pendingSince);
            Wealth += _bets[i].Wealth;
        }

        for (int j = 0; j < rates.Length; j++)
        {
            double kept = Math.Exp(-_pending[j].Rows / Memory);
            _past[j] = new Tally((kept * _past[j].Events) + _pending[j].Events, (kept * _past[j].Rows) + _pending[j].Rows);
        }

        Array.Clear(_pending);
        (_given, _pendingSince) = (0, block + 1);
    }

    private static double Variance(double rate) => Math.Max(rate * (1 - rate), 0);

    // The centres are the past rates, moved onto the boundary, the least certain furthest. Against a lapse of δ, the Λ that makes the
    // wealth grow fastest is about δ / Σ (a_j²·variance_j / n_j). Gives that Λ for an effect of 1, and the largest Λ allowed.
    private (double PerEffect, double Most) PlanStakes(Span<double> centres)
    {
        double excess = -bound, freedom = 0, ofOneRow = 0, ofBlock = 0, steepest = 0;
        for (int j = 0; j < rates.Length; j++)
        {
            excess += factors[j] * _past[j].Rate;
            freedom += factors[j] * factors[j] * Doubt(j);
        }

        for (int j = 0; j < rates.Length; j++)
        {
            centres[j] = _past[j].Rate - (factors[j] * Doubt(j) * excess / freedom);
            double variance = factors[j] * factors[j] * Math.Max(Variance(_past[j].Rate), Variance(centres[j]));
            (ofOneRow, ofBlock) = (ofOneRow + variance, ofBlock + (variance / _pending[j].Rows));
            steepest = Math.Max(steepest, Math.Max(factors[j] * centres[j], factors[j] * (centres[j] - 1)) / _pending[j].Rows);
        }

        return (Math.Sqrt(ofOneRow) / ofBlock, MostLoss / steepest);

        double Doubt(int j) => Variance(_past[j].Rate) / (_past[j].Rows + 1);
    }

    /// <param name="Wealth">What all that it was given has become.</param>
    /// <param name="Best">The most that any one gift has become.</param>
    /// <param name="BestSince">The block of that gift.</param>
    private readonly record struct Bet(double Wealth, double Best, int BestSince)
    {
        public Bet After(double given, double factor, int block) =>
            new((Wealth + given) * factor, Math.Max(Best, given) * factor, given > Best ? block : BestSince);
    }
}

/// <summary>The events among some rows.</summary>
internal readonly record struct Tally(double Events, double Rows)
{
    /// <summary>An estimate that is never 0 or 1.</summary>
    public double Rate => (Events + 0.5) / (Rows + 1);
}
