using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Rates;

namespace DistOpt.Core.Shards;

/// <summary>
/// Two classes, one score s, and y = ±1. The decision is s > 0, with surrogate σ(s). The losses are ln(1 + e^(−ys)),
/// max(0, 1 − ys) and σ(−ys).
/// </summary>
internal sealed class SigmoidHead(SumLayout layout) : Head
{
    // Rows of one number each. The spare vector lets a piece be filled with whole-vector stores.
    private readonly float[] _values = new float[Scorer.Block];
    private readonly float[] _signs = NewRow();
    private readonly float[] _smooth = NewRow();
    private readonly float[] _towardFirst = NewRow();
    private readonly float[] _towardSecond = NewRow();
    private readonly float[] _hinge = NewRow();

    [MethodImpl(Lanes.Hot)]
    public override void Accumulate(RowBlock block, float[] scores, double[] sums)
    {
        for (int i = 0; i < block.Count; i += Lanes.Count)
        {
            Vector<int> positive = Vector.GreaterThan(new Vector<float>(scores, i), Vector<float>.Zero);
            (Vector.AsVectorSingle(positive) & Vector<float>.One).CopyTo(_values, i);
        }

        block.AddByStratum(_values, sums);
        if (layout.HasLogLoss || layout.HasHinge || layout.HasSigmoid)
        {
            AccumulateLosses(block, scores, sums);
        }
    }

    [MethodImpl(Lanes.Hot)]
    public override void Differentiate(RowBlock block, float[] scores, double[] weighting, float[] slopes)
    {
        int first = layout.CrossEntropy(0, 0), second = layout.CrossEntropy(0, 1);
        foreach (ref readonly RowRange piece in block.Pieces)
        {
            double smooth = weighting[piece.Stratum] - (layout.HasSigmoid ? SignOf(piece) * weighting[layout.Sigmoid(piece.Stratum)] : 0);
            Fill(_smooth, piece, piece.Scale * smooth);
            Fill(_towardFirst, piece, piece.Scale * weighting[first + piece.Stratum]);
            Fill(_towardSecond, piece, piece.Scale * weighting[second + piece.Stratum]);
            if (layout.HasHinge)
            {
                Fill(_signs, piece, SignOf(piece));
                Fill(_hinge, piece, -SignOf(piece) * piece.Scale * weighting[layout.Hinge(piece.Stratum)]);
            }
        }

        for (int i = 0; i < block.Count; i += Lanes.Count)
        {
            Vector<float> score = new(scores, i), p = Lanes.Sigmoid(score), q = Vector<float>.One - p;
            Vector<float> slope = (p * Lanes.MulAdd(q, new(_smooth, i), new(_towardFirst, i))) - (q * new Vector<float>(_towardSecond, i));
            if (layout.HasHinge)
            {
                Vector<int> insideMargin = Vector.LessThan(score * new Vector<float>(_signs, i), Vector<float>.One);
                slope += Vector.AsVectorSingle(insideMargin) & new Vector<float>(_hinge, i);
            }

            slope.CopyTo(slopes, i);
        }

        ReadOnlySpan<float> weights = block.Weights;
        for (int i = 0; i < weights.Length; i++)
        {
            slopes[i] *= weights[i];
        }
    }

    private static float[] NewRow() => new float[Scorer.Block + Lanes.Count];

    // Overshoots into the next piece, which is filled afterwards.
    [MethodImpl(Lanes.Inline)]
    private static void Fill(float[] row, in RowRange piece, double value)
    {
        Vector<float> lanes = new((float)value);
        for (int i = piece.Start; i < piece.Start + piece.Count; i += Lanes.Count)
        {
            lanes.CopyTo(row, i);
        }
    }

    private int SignOf(in RowRange piece) => layout.SignOf(piece.Stratum);

    [MethodImpl(Lanes.Hot)]
    private void AccumulateLosses(RowBlock block, float[] scores, double[] sums)
    {
        foreach (ref readonly RowRange piece in block.Pieces)
        {
            Fill(_signs, piece, SignOf(piece));
        }

        if (layout.HasLogLoss)
        {
            Apply<LogLoss>(block, scores);
            foreach (ref readonly RowRange piece in block.Pieces)
            {
                if (layout.IsLabelled(piece.Stratum))
                {
                    sums[layout.CrossEntropy(piece.Stratum, layout.Labels[piece.Stratum])] += block.Total(piece, _values);
                }
            }
        }

        if (layout.HasHinge)
        {
            Apply<HingeLoss>(block, scores);
            block.AddByStratum(_values, sums.AsSpan(layout.Hinge(0)));
        }

        if (layout.HasSigmoid)
        {
            Apply<SigmoidLoss>(block, scores);
            block.AddByStratum(_values, sums.AsSpan(layout.Sigmoid(0)));
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Apply<TLoss>(RowBlock block, float[] scores)
        where TLoss : struct, ILoss
    {
        for (int i = 0; i < block.Count; i += Lanes.Count)
        {
            TLoss.At(new Vector<float>(scores, i) * new Vector<float>(_signs, i)).CopyTo(_values, i);
        }
    }

    private interface ILoss
    {
        static abstract Vector<float> At(Vector<float> margin);
    }

    private struct LogLoss : ILoss
    {
        public static Vector<float> At(Vector<float> margin) => Lanes.Softplus(-margin);
    }

    private struct HingeLoss : ILoss
    {
        public static Vector<float> At(Vector<float> margin) => Vector.MaxNative(Vector<float>.One - margin, Vector<float>.Zero);
    }

    private struct SigmoidLoss : ILoss
    {
        public static Vector<float> At(Vector<float> margin) => Lanes.Sigmoid(-margin);
    }
}
