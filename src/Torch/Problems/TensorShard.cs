using DistOpt.Core.Oracles;

namespace DistOpt.Torch;

/// <summary>
/// Measures a <see cref="TorchProblem"/>. Its sums are the statistics, then each term's inner values. One query at a time, since
/// all share the user's module.
/// </summary>
internal sealed class TensorShard : IOracleShard
{
    private readonly TorchProblem _problem;
    private readonly BatchSampler _sampler;

    public TensorShard(TorchProblem problem)
    {
        LibTorch.Require();
        _problem = problem;
        problem.Module.eval();
        Parameters = new ParameterVector(problem.Module);
        _sampler = new BatchSampler(problem, Parameters.Device);

        using DisposeScope scope = NewDisposeScope();
        using IDisposable untracked = no_grad();
        TorchBatch batch = _sampler.Take(new MiniBatch(2, 0, 0), 0);
        Statistics = (int)problem.Statistics(batch).numel();
        Width = problem.Composition is null ? 0 : (int)problem.Composition.Inner(Indices([0]), batch).numel();
        Sums = checked(Statistics + (Width * problem.Composition?.Terms ?? 0));
    }

    public ParameterVector Parameters { get; }

    public int Statistics { get; }

    /// <summary>How many inner values a term has.</summary>
    public int Width { get; }

    public int Sums { get; }

    public long Cost(Query query) => 0;

    public Reply Measure(Query query)
    {
        double[][] gradients = [.. query.Weightings.Select(_ => GradientPool.Zeros(Parameters.Length))];
        (double[] sums, long rows) = Measure(query, query.Point, gradients);
        return new Reply(rows, sums, query.Previous is null ? [] : Measure(query, query.Previous, []).Sums, gradients, []);
    }

    private Tensor Indices(IEnumerable<int> terms) => tensor(terms.Select(term => (long)term).ToArray(), device: Parameters.Device);

    private (double[] Sums, long Rows) Measure(Query query, double[] point, double[][] gradients)
    {
        Parameters.Write(point);
        int[] wanted = query.Wanted ?? [.. Enumerable.Range(0, Sums)];
        bool wantsStatistics = Array.Exists(wanted, sum => sum < Statistics);
        int[] terms = [.. wanted.Where(sum => sum >= Statistics).Select(sum => (sum - Statistics) / Width).Distinct()];
        double[] sums = new double[Sums];
        int batches = _sampler.CountOf(query.Batch);
        long rows = 0;
        using IDisposable mode = set_grad_enabled(gradients is not []);
        for (int index = 0; index < batches; index++)
        {
            using DisposeScope scope = NewDisposeScope();
            TorchBatch batch = _sampler.Take(query.Batch, index);
            rows += batch.Rows.numel();
            if (wantsStatistics)
            {
                Add(() => _problem.Statistics(batch), [.. Enumerable.Range(0, Statistics)]);
            }

            foreach (int[] some in terms.Chunk(_problem.RowsPerPass))
            {
                Add(
                    () => _problem.Composition!.Inner(Indices(some), batch),
                    [.. some.SelectMany(term => Enumerable.Range(Statistics + (term * Width), Width))]);
            }
        }

        return (sums, rows);

        void Add(Func<Tensor> estimate, int[] places)
        {
            using DisposeScope scope = NewDisposeScope();
            Tensor values = estimate().flatten();
            if (values.numel() != places.Length)
            {
                throw new InputException($"A batch gave {values.numel()} statistics or inner values, where {places.Length} were due.");
            }

            foreach ((int place, double value) in places.Zip(values.detach().cpu().to_type(ScalarType.Float64).data<double>().ToArray()))
            {
                sums[place] += value / batches;
            }

            for (int i = 0; i < gradients.Length; i++)
            {
                double[] weights = Array.ConvertAll(places, place => query.Weightings[i][place] / batches);
                if (Array.Exists(weights, weight => weight != 0))
                {
                    Parameters.AddGradient(values, tensor(weights).to(values), gradients[i], keepsGraph: i < gradients.Length - 1);
                }
            }
        }
    }
}
