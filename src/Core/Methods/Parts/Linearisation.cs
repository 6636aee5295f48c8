using System.Numerics.Tensors;
using DistOpt.Core.Kernels;
using DistOpt.Core.Problems;
using DistOpt.Core.Problems.Sets;
using DistOpt.Core.State;

namespace DistOpt.Core.Methods.Parts;

/// <summary>The objective's gradient at a point, with the constraints' values and gradients. Empty by default.</summary>
internal sealed class Linearisation(double[] point, double[] constraints, double[][] gradients) : ICheckpointable
{
    public Linearisation()
        : this([], [], [])
    {
    }

    public bool IsEmpty => Point.Length == 0;

    public double[] Point { get; private set; } = point;

    public double[] Constraints { get; private set; } = constraints;

    /// <summary>The objective's gradient, then each constraint's.</summary>
    public double[][] Gradients { get; private set; } = gradients;

    public bool IsFinite =>
        Array.TrueForAll(Constraints, double.IsFinite)
            && Array.TrueForAll(Gradients, row => TensorPrimitives.IsFiniteAll<double>(row));

    /// <summary>c + J·s.</summary>
    public double[] ConstraintsAfter(double[] step) =>
        [.. Constraints.Select((value, k) => value + Vectors.Dot(Gradients[k + 1], step))];

    /// <summary>c + J·(y − x).</summary>
    public double[] ConstraintsAt(double[] y)
    {
        double[] step = [.. y];
        Vectors.Blend(1, step, -1, Point);
        return ConstraintsAfter(step);
    }

    /// <summary>∇f + Jᵀλ.</summary>
    public double[] Lagrangian(ReadOnlySpan<double> multipliers)
    {
        double[] sum = [.. Gradients[0]];
        for (int k = 0; k < multipliers.Length; k++)
        {
            Vectors.Blend(1, sum, multipliers[k], Gradients[k + 1]);
        }

        return sum;
    }

    /// <summary>The same constraints under another objective.</summary>
    public Linearisation WithGradient(double[] gradient) => new(Point, Constraints, [gradient, .. Gradients[1..]]);

    /// <summary>The same, with the faces of a feasible set after the constraints.</summary>
    public Linearisation WithFaces(IFeasibleSet? set)
    {
        (double Value, double[] Gradient)[] faces = set is IFacedSet faced ? [.. faced.Faces(Point)] : [];
        return new(Point, [.. Constraints, .. faces.Select(face => face.Value)], [.. Gradients, .. faces.Select(face => face.Gradient)]);
    }

    public void SaveOrLoad(Archive archive)
    {
        Point = archive.Values("point", Point);
        Constraints = archive.Values("constraints", Constraints);
        double[] flat = archive.Values("gradients", Gradients.SelectMany(row => row).ToArray());
        Gradients = IsEmpty ? [] : [.. flat.Chunk(Point.Length)];
    }
}
