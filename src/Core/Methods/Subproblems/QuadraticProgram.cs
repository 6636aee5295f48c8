using DistOpt.Core.Kernels;

namespace DistOpt.Core.Methods.Subproblems;

/// <summary>Value + Gradient·d ≤ 0, or = 0.</summary>
internal readonly record struct LinearConstraint(double Value, double[] Gradient, bool IsEquality);

/// <summary>
/// min gᵀd + ½·dᵀBd under linear constraints, by the dual active-set method of Goldfarb and Idnani (1983). It starts at the
/// unconstrained minimum and adds violated constraints one at a time. With B = LLᵀ and the active gradients as the columns
/// of N, it keeps L⁻¹N = QR, and the columns of L⁻ᵀQ as a basis whose tail spans the moves that the active constraints allow.
/// </summary>
internal sealed class QuadraticProgram
{
    private const double Rounding = 1e-12;
    private const double RedundancyTolerance = 1e-7;

    private readonly double[][] _basis;
    private readonly LinearConstraint[] _constraints;
    private readonly double[] _step;
    private readonly double[] _multipliers;
    private readonly List<int> _active = [];
    private readonly List<int> _redundant = [];
    private readonly List<double[]> _triangle = [];

    private QuadraticProgram(double[][] inverseFactor, double[] gradient, LinearConstraint[] constraints)
    {
        _basis = Array.ConvertAll(inverseFactor, row => row.ToArray());
        _constraints = constraints;
        _multipliers = new double[constraints.Length];
        _step = new double[gradient.Length];
        foreach (double[] direction in _basis)
        {
            Vectors.Blend(1, _step, -Vectors.Dot(direction, gradient), direction);
        }
    }

    /// <summary>The minimiser and its multipliers, or null if the constraints contradict each other.</summary>
    /// <param name="inverseFactor">The rows of any matrix F with FᵀF = B⁻¹.</param>
    /// <param name="gradient">g.</param>
    /// <param name="constraints">The constraints.</param>
    /// <param name="scale">Each coordinate's usual size, which says how large a rounding error in a constraint's value may be.</param>
    public static (double[] Step, double[] Multipliers)? Solve(
        double[][] inverseFactor, double[] gradient, LinearConstraint[] constraints, double[] scale)
    {
        var program = new QuadraticProgram(inverseFactor, gradient, constraints);

        // Each round raises the dual objective. The limit only ends a cycle that rounding might start.
        for (int round = 0; round < 10 * (constraints.Length + 1); round++)
        {
            if (program.MostViolated(scale) is not var (violated, amount))
            {
                return Array.TrueForAll(program._step, double.IsFinite) ? (program._step, program._multipliers) : null;
            }

            if (!program.Activate(violated))
            {
                // The active constraints fix this one's value. If that is nearly right, it only repeats them.
                if (amount > RedundancyTolerance)
                {
                    break;
                }

                program._redundant.Add(violated);
            }
        }

        return null;
    }

    private double Residual(int k) => _constraints[k].Value + Vectors.Dot(_constraints[k].Gradient, _step);

    private (int Index, double Amount)? MostViolated(double[] scale)
    {
        int? worst = null;
        double largest = Rounding;
        foreach (int k in Enumerable.Range(0, _constraints.Length).Except(_active.Concat(_redundant)))
        {
            double size = double.Epsilon;
            for (int i = 0; i < _step.Length; i++)
            {
                size += Math.Abs(_constraints[k].Gradient[i]) * ((0.01 * scale[i]) + Math.Abs(_step[i]));
            }

            double violation = (_constraints[k].IsEquality ? Math.Abs(Residual(k)) : Residual(k)) / size;
            if (violation > largest)
            {
                worst = k;
                largest = violation;
            }
        }

        return worst is { } index ? (index, largest) : null;
    }

    // Raises constraint k's multiplier until it holds, and drops each active inequality whose multiplier reaches zero on the way.
    private bool Activate(int k)
    {
        double sign = Math.Sign(Residual(k));
        while (true)
        {
            int count = _active.Count;
            double[] image = Array.ConvertAll(_basis, direction => Vectors.Dot(direction, _constraints[k].Gradient));
            double[] shift = BackSubstitute(image);
            double free = Vectors.Dot(image.AsSpan(count), image.AsSpan(count));
            bool independent = free > 1e-22 * Vectors.Dot(image, image);
            double length = independent ? Math.Abs(Residual(k)) / free : double.PositiveInfinity;
            int blocking = -1;
            for (int j = 0; j < count; j++)
            {
                if (!_constraints[_active[j]].IsEquality && sign * shift[j] > 0 && _multipliers[_active[j]] < length * sign * shift[j])
                {
                    length = _multipliers[_active[j]] / (sign * shift[j]);
                    blocking = j;
                }
            }

            if (!double.IsFinite(length))
            {
                return false;
            }

            _multipliers[k] += sign * length;
            for (int j = 0; j < count; j++)
            {
                _multipliers[_active[j]] -= sign * length * shift[j];
            }

            for (int j = count; independent && j < _basis.Length; j++)
            {
                Vectors.Blend(1, _step, -sign * length * image[j], _basis[j]);
            }

            if (blocking < 0)
            {
                Add(k, image);
                return true;
            }

            Drop(blocking);
        }
    }

    private double[] BackSubstitute(double[] image)
    {
        double[] solution = image[.._active.Count];
        for (int j = solution.Length - 1; j >= 0; j--)
        {
            solution[j] /= _triangle[j][j];
            Vectors.Blend(1, solution.AsSpan(0, j), -solution[j], _triangle[j].AsSpan(0, j));
        }

        return solution;
    }

    private void Add(int k, double[] image)
    {
        _triangle.Add(image);
        for (int row = image.Length - 2; row >= _active.Count; row--)
        {
            Rotate(row, _active.Count);
        }

        _active.Add(k);
    }

    private void Drop(int position)
    {
        _multipliers[_active[position]] = 0;
        _active.RemoveAt(position);
        _triangle.RemoveAt(position);
        for (int column = position; column < _active.Count; column++)
        {
            Rotate(column, column);
        }
    }

    // The Givens rotation of two neighbouring rows that clears the lower one's entry in this column of R.
    private void Rotate(int row, int column)
    {
        double upper = _triangle[column][row], lower = _triangle[column][row + 1];
        if (lower == 0)
        {
            return;
        }

        double length = double.Hypot(upper, lower), cos = upper / length, sin = lower / length;
        void Turn(ref double a, ref double b) => (a, b) = ((cos * a) + (sin * b), (cos * b) - (sin * a));
        for (int j = column; j < _triangle.Count; j++)
        {
            Turn(ref _triangle[j][row], ref _triangle[j][row + 1]);
        }

        for (int i = 0; i < _step.Length; i++)
        {
            Turn(ref _basis[row][i], ref _basis[row + 1][i]);
        }
    }
}
