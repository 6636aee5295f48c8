using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Rates;

namespace DistOpt.Core.Shards;

/// <summary>
/// One score per class, with p = softmax(s) as the decision's surrogate. For label y the losses are −ln p(y), 1 − p(y), and
/// max(0, 1 + max sₖ − s(y)) over k ≠ y (Crammer and Singer, 2001).
/// </summary>
internal sealed class SoftmaxHead(SumLayout layout) : Head
{
    private readonly int _classes = layout.Classes;
    private readonly float[] _exponentials = new float[Scorer.Block * layout.Classes];
    private readonly float[] _costs = new float[layout.Classes];
    private readonly float[] _targets = new float[layout.Classes];

    [MethodImpl(Lanes.Hot)]
    public override void Accumulate(RowBlock block, float[] scores, double[] sums)
    {
        bool needsSoftmax = layout.HasLogLoss || layout.HasSigmoid;
        if (needsSoftmax)
        {
            Exponentiate(block, scores);
        }

        foreach (ref readonly RowRange piece in block.Pieces)
        {
            int label = layout.Labels[piece.Stratum];
            for (int i = piece.Start; i < piece.Start + piece.Count; i++)
            {
                ReadOnlySpan<float> row = scores.AsSpan(i * _classes, _classes);
                double weight = block.WeightOf(piece, i);
                int decided = Model.Decide(row);
                sums[layout.Decided(piece.Stratum, decided)] += weight;
                if (!layout.IsLabelled(piece.Stratum))
                {
                    continue;
                }

                float total = needsSoftmax ? Vectors.Sum(_exponentials.AsSpan(i * _classes, _classes)) : 1;
                if (layout.HasLogLoss)
                {
                    sums[layout.CrossEntropy(piece.Stratum, label)] += weight * (Math.Log(total) + row[decided] - row[label]);
                }

                if (layout.HasSigmoid)
                {
                    sums[layout.Sigmoid(piece.Stratum)] += weight * (1 - (_exponentials[(i * _classes) + label] / total));
                }

                if (layout.HasHinge)
                {
                    sums[layout.Hinge(piece.Stratum)] += weight * Math.Max(0, 1 + row[Rival(row, label)] - row[label]);
                }
            }
        }
    }

    // With costs c on the decisions and weights t on the cross-entropies: slopeₖ = pₖ·(cₖ − ⟨c, p⟩ + Σt) − tₖ.
    [MethodImpl(Lanes.Hot)]
    public override void Differentiate(RowBlock block, float[] scores, double[] weighting, float[] slopes)
    {
        Exponentiate(block, scores);
        foreach (ref readonly RowRange piece in block.Pieces)
        {
            int label = layout.Labels[piece.Stratum];
            for (int k = 0; k < _classes; k++)
            {
                _costs[k] = (float)weighting[layout.Decided(piece.Stratum, k)];
                _targets[k] = (float)weighting[layout.CrossEntropy(piece.Stratum, k)];
            }

            if (layout.HasSigmoid && layout.IsLabelled(piece.Stratum))
            {
                _costs[label] -= (float)weighting[layout.Sigmoid(piece.Stratum)];
            }

            float targets = Vectors.Sum(_targets), hinge = layout.HasHinge ? (float)weighting[layout.Hinge(piece.Stratum)] : 0;
            for (int i = piece.Start; i < piece.Start + piece.Count; i++)
            {
                ReadOnlySpan<float> e = _exponentials.AsSpan(i * _classes, _classes), row = scores.AsSpan(i * _classes, _classes);
                Span<float> slope = slopes.AsSpan(i * _classes, _classes);
                float weight = (float)block.WeightOf(piece, i), scale = 1 / Vectors.Sum(e), expected = 0;
                for (int k = 0; k < e.Length; k++)
                {
                    expected += e[k] * scale * _costs[k];
                }

                for (int k = 0; k < e.Length; k++)
                {
                    slope[k] = weight * ((e[k] * scale * (_costs[k] - expected + targets)) - _targets[k]);
                }

                if (hinge != 0 && Rival(row, label) is var rival && 1 + row[rival] > row[label])
                {
                    slope[rival] += weight * hinge;
                    slope[label] -= weight * hinge;
                }
            }
        }
    }

    private static int Rival(ReadOnlySpan<float> row, int label)
    {
        int rival = label == 0 ? 1 : 0;
        for (int k = rival + 1; k < row.Length; k++)
        {
            rival = k != label && row[k] > row[rival] ? k : rival;
        }

        return rival;
    }

    // e^(s − max s) for each row.
    [MethodImpl(Lanes.Hot)]
    private void Exponentiate(RowBlock block, float[] scores)
    {
        for (int i = 0; i < block.Count * _classes; i += _classes)
        {
            ReadOnlySpan<float> row = scores.AsSpan(i, _classes);
            float most = row[Model.Decide(row)];
            for (int k = 0; k < row.Length; k++)
            {
                _exponentials[i + k] = row[k] - most;
            }
        }

        for (int i = 0; i < block.Count * _classes; i += Lanes.Count)
        {
            Lanes.ExpOfMinusAbs(new Vector<float>(_exponentials, i)).CopyTo(_exponentials, i);
        }
    }
}
