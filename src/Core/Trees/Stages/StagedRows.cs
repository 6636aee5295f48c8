using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Oracles;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Stages;

/// <summary>Whose scores of a row a view reads.</summary>
internal enum StagedScores : byte
{
    /// <summary>The model's own, which has seen the row.</summary>
    Final,

    /// <summary>Those of the ensembles that held the row out, or the final ones if none did.</summary>
    OutOfFold,

    /// <summary>
    /// The estimate for new rows. The model is the mean of the folds, whose scores spread less than one fold's, so its counts differ
    /// from theirs: <code>validation = out of fold + count of the folds' mean − mean of the folds' counts.</code>
    /// With many classes the label's trees memorise so much that a correction hardly changes their decisions. So what averaging the
    /// other stages changes is counted apart, on the label's out-of-fold scores.
    /// </summary>
    Validation,
}

/// <summary>One stage's scores of a shard's rows: by output, by member, by row.</summary>
internal sealed record StageScores(Stage Stage, float[][][] Scores);

/// <summary>A shard's rows with each stage's scores as their features, ready for a head to be measured on them.</summary>
internal sealed class StagedRows
{
    private readonly TableShard _shard;
    private readonly StageScores[] _stages;
    private readonly FeatureRows[] _folds;
    private readonly ViewCache<(StagedScores Scores, RowSelection Rows)> _views;

    public StagedRows(TableShard shard, StageScores[] stages)
    {
        (_shard, _stages) = (shard, stages);
        Folds folds = stages[0].Stage.Folds;
        Final = Gather((stage, members, into, stride) => Average(stage.IsMean ? members : members[^1..], into.Span, stride));
        _folds = stages[0].Stage.IsMean && folds.Count > 1 ? [.. folds.Each.Select(OfFold)] : [];
        float[] outOfFold = Final.Dense.ToArray();
        foreach (int fold in folds.Each)
        {
            ReadOnlySpan<float> scores = (_folds is [] ? OfFold(fold) : _folds[fold]).Dense.Span;
            foreach (RowRange range in folds.HeldOut(fold).RangesIn(shard))
            {
                scores.Slice(range.Start * Width, range.Count * Width).CopyTo(outOfFold.AsSpan(range.Start * Width));
            }
        }

        OutOfFold = new FeatureRows(Final.Layout, Final.Count, outOfFold);
        _views = new(view => Open(view.Scores, view.Rows));

        FeatureRows OfFold(int fold) => Gather((stage, members, into, stride) =>
            Average([members[stage.Folds.FoldOf(folds.HeldOut(fold).EachBucket.First())]], into.Span, stride));
    }

    private delegate void Fill(Stage stage, float[][] members, Memory<float> into, int stride);

    /// <summary>A feature for each stage and output, in that order.</summary>
    public FeatureRows Final { get; }

    public FeatureRows OutOfFold { get; }

    private int Width => _stages.Length * _stages[0].Scores.Length;

    private (FeatureRows Scores, double Factor)[] Terms => field ??= _stages is [{ Scores.Length: > 1 }, _, ..]
        ? [(OutOfFold, 1), .. Averaging(scores => Joined(scores, Final)), .. Averaging(scores => Joined(OutOfFold, scores))]
        : [(OutOfFold, 1), .. Averaging(scores => scores)];

    public IOracleShard this[StagedScores scores, RowSelection rows] => _views[(scores, rows)];

    // In doubles, so that the mean of equal scores is that score.
    [MethodImpl(Lanes.Hot)]
    private static void Average(float[][] members, Span<float> into, int stride)
    {
        for (int row = 0; row < members[0].Length; row++)
        {
            double total = 0;
            foreach (float[] scores in members)
            {
                total += scores[row];
            }

            into[row * stride] = (float)(total / members.Length);
        }
    }

    private FeatureRows Gather(Fill fill)
    {
        int count = _shard.Rows.Features.Count, feature = 0;
        float[] values = (long)count * Width <= Array.MaxLength
            ? new float[count * Width]
            : throw new InputException($"A shard of {count:N0} rows is too large for trees of so many classes. Give the job more shards.");
        foreach ((Stage stage, float[][][] scores) in count > 0 ? _stages : [])
        {
            Array.ForEach(scores, members => fill(stage, members, values.AsMemory(feature++), Width));
        }

        return new FeatureRows(new FeatureLayout(Width, Width, 0), count, values);
    }

    private IEnumerable<(FeatureRows Scores, double Factor)> Averaging(Func<FeatureRows, FeatureRows> seen) =>
        [(seen(Final), 1), .. _folds.Select(fold => (seen(fold), -1.0 / _folds.Length))];

    // The label's scores from one view, and the other stages' from another.
    private FeatureRows Joined(FeatureRows label, FeatureRows others)
    {
        float[] values = others.Dense.ToArray();
        for (int first = 0; first < values.Length; first += Width)
        {
            label.Dense.Span.Slice(first, _stages[0].Scores.Length).CopyTo(values.AsSpan(first));
        }

        return new FeatureRows(Final.Layout, Final.Count, values);
    }

    private IOracleShard Open(StagedScores scores, RowSelection rows)
    {
        var sampler = new StratifiedSampler(rows.RangesIn(_shard));
        return scores switch
        {
            StagedScores.Final => On(Final),
            StagedScores.Validation when _folds is not [] => new SignedSum([.. Terms.Select(term => (On(term.Scores), term.Factor))]),
            _ => On(OutOfFold),
        };

        NetworkShard On(FeatureRows features) => new(
            _shard.Rows with { Features = features, Expect = null }, new Architecture(Width, [], _shard.Layout.Classes), _shard.Layout,
            _shard.Place, sampler);
    }

    // It gives sums alone.
    private sealed class SignedSum((NetworkShard Shard, double Factor)[] terms) : IOracleShard
    {
        public long Cost(Query query) => terms.Length * terms[0].Shard.Cost(query);

        public Reply Measure(Query query)
        {
            Reply total = terms[0].Shard.Measure(query);
            foreach ((NetworkShard shard, double factor) in terms.AsSpan(1))
            {
                Vectors.Blend(1, total.Sums, factor, shard.Measure(query).Sums);
            }

            return total;
        }
    }
}
