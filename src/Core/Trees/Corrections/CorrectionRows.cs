using System.Numerics;
using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Regression;
using DistOpt.Core.Rows;
using DistOpt.Core.Shards;
using DistOpt.Core.Trees.Boosting;
using DistOpt.Core.Trees.Stages;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Trees.Corrections;

/// <summary>
/// A shard's rows while a correction C grows. A row's score is s = t + C, where t is the uncorrected score plus an intercept. The
/// trees descend <code>m·KL(σ(t) ‖ σ(s)) + Σ weighting·surrogate(s).</code> The first term stands for the objective. Unlike the log loss
/// it has no label in it, so the trees spend nothing on the label's noise, and stay at zero where no requirement pulls. Its weight m is
/// the row's expected gain from a right decision, over that of a row on the threshold, so the minimum decides as the Bayes rule does.
/// In a regression that term is h·(s − t)²/2, with the loss's expected curvature h.
/// </summary>
internal sealed class CorrectionRows(TableShard shard, StagedRows staged, double[] weights, int outputs)
{
    /// <summary>A row's gradient and Hessian are cut off here, before its weight.</summary>
    public const float MostGradient = 16;

    // A sigmoid's curvature is at most its slope, and is about half of it on the rows that matter.
    private const float CurvaturePerSlope = 0.5f;
    private const float LeastHessian = 0.005f;

    // The uncorrected scores, row after row.
    private readonly float[] _final = Blend(staged.Final, weights, outputs);
    private readonly float[] _outOfFold = Blend(staged.OutOfFold, weights, outputs);

    /// <summary>
    /// The sums of all the rows under the mean of the folds' corrections, then those of the rows held out under their own.
    /// </summary>
    public double[] Count(BoostingShard state, float[] intercepts)
    {
        (Folds folds, RowRange[] all) = (state.Plan.Folds, RowSelection.All.RangesIn(shard));
        (var head, var block, float[] scores) = (Head.For(shard.Layout), new RowBlock(), new float[Scorer.Block * outputs]);
        (double[] training, double[] heldOut) = (SumsOf(_final, all, [.. folds.Each]), new double[shard.Layout.Count]);
        foreach (int fold in folds.Each)
        {
            Vectors.Blend(1, heldOut, 1, SumsOf(_outOfFold, state.Members[fold * outputs].HeldOutRanges, [fold]));
        }

        // With many classes no head follows, so these counts must allow for what averaging the corrections changes.
        if (outputs > 1 && folds.CoversAllRows)
        {
            Vectors.Blend(1, heldOut, 1, SumsOf(_outOfFold, all, [.. folds.Each]));
            foreach (int fold in folds.Each)
            {
                Vectors.Blend(1, heldOut, -1.0 / folds.Count, SumsOf(_outOfFold, all, [fold]));
            }
        }

        return [.. training, .. heldOut];

        double[] SumsOf(float[] uncorrected, RowRange[] rows, int[] averaged)
        {
            double[] sums = new double[shard.Layout.Count];
            Action<RowBlock, float[]> score = ScoresOf(state, uncorrected, intercepts, averaged);
            head.Cutoffs?.Place(rows, shard.Rows, score, differentiates: false);
            for (block.Rewind(); block.MoveNext(rows, shard.Rows);)
            {
                score(block, scores);
                head.Accumulate(block, scores, sums);
            }

            return sums;
        }
    }

    /// <summary>Sets the gradients of one fold's next trees. Each weighting is differentiated at the scores that it counts.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Differentiate(BoostingShard state, int fold, RowCosts costs)
    {
        int length = Scorer.Block * outputs;
        (var head, var block, Quantization units) = (Head.For(shard.Layout), new RowBlock(), state.Plan.Units);
        float[] before = new float[length], scores = new float[length], own = new float[length], rowWeights = new float[length];
        (float[] slopes, float[] trainingSlopes, int[] packed) = (new float[length], new float[length], new int[length]);
        Array.Fill(rowWeights, 1);
        (var dither, MemberShard first) = (new Dither(state.Members[fold * outputs].DitherStart), state.Members[fold * outputs]);
        float perWeight = (float)(1 / units.MeanWeight), most = MostGradient * state.Plan.Table.MostWeight * perWeight;
        float odds = outputs == 1 ? MathF.Exp(costs.Intercepts[0]) : 1;
        (Loss? loss, float[] curvatures) = (shard.Layout.Regression?.Loss, new float[length]);
        bool pullsOnTraining = costs.OfTraining.AsSpan().ContainsAnyExcept(0);
        head.Cutoffs?.Place(first.TrainingRanges, shard.Rows, ScoresOf(state, _outOfFold, costs.Intercepts, [fold]), differentiates: true);
        while (block.MoveNext(first.TrainingRanges, shard.Rows))
        {
            if (pullsOnTraining)
            {
                Load(_final, costs.Intercepts, block.Rows, own);
                AddCorrection(state, fold, 1, block.Rows, own);
                head.Differentiate(block, own, costs.OfTraining, trainingSlopes);
            }

            Load(_outOfFold, costs.Intercepts, block.Rows, before);
            before.CopyTo(scores, 0);
            AddCorrection(state, fold, 1, block.Rows, scores);
            head.Differentiate(block, scores, costs.OfValidation, slopes);
            for (int i = 0; i < block.Weights.Length; i++)
            {
                rowWeights.AsSpan(i * outputs, outputs).Fill(block.Weights[i] * perWeight);
            }

            for (int i = 0; loss is not null && i < block.Count; i++)
            {
                curvatures[i] = rowWeights[i] * (float)loss.ExpectedCurvature(before[i], block.ShardAmounts[block.Rows[i]].Exposure);
            }

            for (int i = 0; i < block.Count * outputs; i += Lanes.Count)
            {
                Vector<float> pull = (new Vector<float>(slopes, i) + new Vector<float>(trainingSlopes, i)) * perWeight, gradient, hessian;
                if (loss is null)
                {
                    Vector<float> p = Lanes.Sigmoid(new Vector<float>(scores, i)), t = Lanes.Sigmoid(new Vector<float>(before, i));
                    Vector<float> weight = new Vector<float>(rowWeights, i) * (1 + odds) / (2 * Lanes.MulAdd(t, new(1 - odds), new(odds)));
                    gradient = Lanes.MulAdd(weight, p - t, pull);
                    hessian = weight * ((p * (Vector<float>.One - p)) + new Vector<float>(LeastHessian));
                }
                else
                {
                    hessian = new Vector<float>(curvatures, i);
                    gradient = Lanes.MulAdd(hessian, new Vector<float>(scores, i) - new Vector<float>(before, i), pull);
                }

                hessian += CurvaturePerSlope * Vector.Abs(pull);
                gradient = Vector.ClampNative(gradient, new Vector<float>(-most), new Vector<float>(most));
                units.Pack(gradient, Vector.MinNative(hessian, new Vector<float>(most)), dither.Next()).CopyTo(packed, i);
            }

            ReadOnlySpan<int> rows = block.Rows;
            for (int k = 0; k < outputs; k++)
            {
                int[] gradients = state.Members[(fold * outputs) + k].Gradients;
                for (int i = 0; i < rows.Length; i++)
                {
                    gradients[rows[i]] = packed[(i * outputs) + k];
                }
            }
        }

        Array.ForEach(state.Members[(fold * outputs)..((fold + 1) * outputs)], member => member.HasGradients = true);
    }

    [MethodImpl(Lanes.Hot)]
    private static float[] Blend(FeatureRows stages, double[] weights, int outputs)
    {
        float[] scores = new float[stages.Count * outputs];
        ReadOnlySpan<float> values = stages.Dense.Span;
        for (int row = 0, next = 0; row < stages.Count; row++)
        {
            foreach (double weight in weights)
            {
                for (int k = 0; k < outputs; k++)
                {
                    scores[(row * outputs) + k] += (float)weight * values[next++];
                }
            }
        }

        return scores;
    }

    // The scores under the mean of some folds' corrections.
    private Action<RowBlock, float[]> ScoresOf(BoostingShard state, float[] uncorrected, float[] intercepts, int[] averaged) =>
        (block, scores) =>
        {
            Load(uncorrected, intercepts, block.Rows, scores);
            foreach (int fold in averaged)
            {
                AddCorrection(state, fold, 1f / averaged.Length, block.Rows, scores);
            }
        };

    [MethodImpl(Lanes.Hot)]
    private void Load(float[] uncorrected, float[] intercepts, ReadOnlySpan<int> rows, float[] scores)
    {
        for (int k = 0, width = outputs; k < width; k++)
        {
            float intercept = intercepts[k];
            for (int i = 0; i < rows.Length; i++)
            {
                scores[(i * width) + k] = uncorrected[(rows[i] * width) + k] + intercept;
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void AddCorrection(BoostingShard state, int fold, float factor, ReadOnlySpan<int> rows, float[] scores)
    {
        for (int k = 0, width = outputs; k < width && state.Members[0].Trees > 0; k++)
        {
            float[] correction = state.Members[(fold * width) + k].Scores;
            for (int i = 0; i < rows.Length; i++)
            {
                scores[(i * width) + k] += factor * correction[rows[i]];
            }
        }
    }
}
