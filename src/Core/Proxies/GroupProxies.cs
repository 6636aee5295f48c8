using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;

namespace DistOpt.Core.Proxies;

/// <summary>
/// How far a sample's columns stand in for one group. Both questions are answered by additive models, a step function of each column,
/// fitted by backfitting (Hastie and Tibshirani, 1990) with the group and the other rows weighing the same.
/// </summary>
internal sealed class GroupProxies
{
    private const int MostColumns = 24;
    private const int Sweeps = 6;

    // A bin's mean is shrunk as if it had this many more rows at zero.
    private const double PriorRows = 8;

    private readonly DrawnRow[] _rows;
    private readonly bool[] _isMember;

    // Each row's share of its own side's weight, times half the rows, so that the weights average 1.
    private readonly double[] _weights;

    public GroupProxies(DrawnRow[] rows, bool[] isMember, List<BinnedColumn> columns)
    {
        (_rows, _isMember, _weights) = (rows, isMember, new double[rows.Length]);
        double[] totals = new double[2], fitted = new double[rows.Length], sides = new double[rows.Length];
        for (int i = 0; i < rows.Length; i++)
        {
            totals[isMember[i] ? 1 : 0] += rows[i].Weight;
        }

        for (int i = 0; i < rows.Length; i++)
        {
            _weights[i] = rows[i].Weight / totals[isMember[i] ? 1 : 0] * rows.Length / 2;
            (fitted[i], sides[i]) = (rows[i].IsHeldOut ? 0 : _weights[i], isMember[i] ? 1 : -1);
        }

        // Columns are chosen on the fitted half, so that the held-out AUC owes nothing to the choice.
        double[][] alone = [.. columns.Select(column => Fit([column], sides, fitted, sweeps: 1)[0])];
        int[] chosen = [.. Enumerable.Range(0, columns.Count)
            .OrderByDescending(j => Difference(Predict([columns[j]], [alone[j]]), fitted)).Take(MostColumns)];
        Columns = Array.ConvertAll(chosen, j => columns[j]);
        RevealedByEach = Array.ConvertAll(chosen, j => HeldOutAuc(Predict([columns[j]], [alone[j]])));
        Revealed = HeldOutAuc(Predict(Columns, Fit(Columns, sides, fitted, Sweeps)));
    }

    /// <summary>The columns that reveal most.</summary>
    public BinnedColumn[] Columns { get; }

    /// <summary>The AUC with which they tell the group from the other rows, on the held-out half.</summary>
    public double Revealed { get; }

    public double[] RevealedByEach { get; }

    /// <summary>The group's mean of a value, less the other rows' mean.</summary>
    public double Difference(double[] values) => Difference(values, _weights);

    /// <summary>Each column's part of the <see cref="Difference(double[])"/>, by an additive model of the values.</summary>
    public double[] Attribute(double[] values)
    {
        double[][] steps = Fit(Columns, values, _weights, Sweeps);
        return [.. Columns.Select((column, j) => Difference(Predict([column], [steps[j]])))];
    }

    [MethodImpl(Lanes.Hot)]
    private static double[][] Fit(BinnedColumn[] columns, double[] target, double[] weights, int sweeps)
    {
        double[][] steps = Array.ConvertAll(columns, column => new double[column.Count]);
        double[] residuals = [.. target];
        for (int turn = 0; turn < sweeps * columns.Length; turn++)
        {
            (int[] bins, double[] step) = (columns[turn % columns.Length].Bins, steps[turn % columns.Length]);
            double[] sums = new double[step.Length], totals = new double[step.Length];
            for (int i = 0; i < bins.Length; i++)
            {
                residuals[i] += step[bins[i]];
                sums[bins[i]] += weights[i] * residuals[i];
                totals[bins[i]] += weights[i];
            }

            for (int bin = 0; bin < step.Length; bin++)
            {
                step[bin] = sums[bin] / (totals[bin] + PriorRows);
            }

            for (int i = 0; i < bins.Length; i++)
            {
                residuals[i] -= step[bins[i]];
            }
        }

        return steps;
    }

    [MethodImpl(Lanes.Hot)]
    private double[] Predict(BinnedColumn[] columns, double[][] steps)
    {
        double[] scores = new double[_rows.Length];
        for (int j = 0; j < columns.Length; j++)
        {
            for (int i = 0; i < scores.Length; i++)
            {
                scores[i] += steps[j][columns[j].Bins[i]];
            }
        }

        return scores;
    }

    [MethodImpl(Lanes.Hot)]
    private double Difference(double[] values, double[] weights)
    {
        double total = 0;
        for (int i = 0; i < values.Length; i++)
        {
            total += (_isMember[i] ? weights[i] : -weights[i]) * values[i];
        }

        return 2 * total / values.Length;
    }

    // The chance that a member outscores another row, with ties counting half.
    private double HeldOutAuc(double[] scores)
    {
        int[] order = [.. Enumerable.Range(0, _rows.Length).Where(i => _rows[i].IsHeldOut)];
        double[] sorted = Array.ConvertAll(order, i => scores[i]);
        Array.Sort(sorted, order);
        double members = 0, others = 0, won = 0;
        for (int start = 0, end; start < order.Length; start = end)
        {
            double tiedMembers = 0, tiedOthers = 0;
            for (end = start; end < order.Length && sorted[end] == sorted[start]; end++)
            {
                tiedMembers += _isMember[order[end]] ? _weights[order[end]] : 0;
                tiedOthers += _isMember[order[end]] ? 0 : _weights[order[end]];
            }

            won += tiedMembers * (others + (tiedOthers / 2));
            (members, others) = (members + tiedMembers, others + tiedOthers);
        }

        return won / (members * others);
    }
}
