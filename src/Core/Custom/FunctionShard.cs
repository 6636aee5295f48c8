using DistOpt.Core.Kernels;
using DistOpt.Core.Oracles;
using DistOpt.Core.Problems;
using DistOpt.Core.Sampling;

namespace DistOpt.Core.Custom;

/// <summary>A user's functions as shard <paramref name="index"/> of <paramref name="count"/>. Each function is one sum.</summary>
internal sealed class FunctionShard(OptimizationProblem part, int index, int count) : IOracleShard
{
    private readonly ProblemFunction[] _functions = [part.Objective, .. part.Inequalities, .. part.Equalities, .. part.Objective.Inner];
    private readonly Pool<ReplayedRandom> _randoms = new(() => new ReplayedRandom());

    // What a shard reports of itself. Replies are added up, so the squares are what shows whether all shards agree.
    private enum Fact
    {
        Shards,
        Rows,
        Inequalities,
        InequalitiesSquared,
        Equalities,
        EqualitiesSquared,
        ObjectivesWithoutGradient,
        ConstraintsWithoutGradient,
        InnerFunctions,
        InnerFunctionsSquared,
        ComposedConstraints,
    }

    private int Rows => _functions.Max(function => function.Rows);

    public static LocalOracle InProcess(IReadOnlyList<OptimizationProblem> shards) => shards.Count > 0 && !shards.Contains(null)
        ? new([.. shards.Select((part, index) => new FunctionShard(part, index, shards.Count))])
        : throw new InputException("A problem needs at least one shard, and none may be null.");

    /// <summary>Asks the shards, wherever they are, for the shape of their problem.</summary>
    public static async ValueTask<PlainProblem> DescribeAsync(
        IOracle oracle, double[] start, IFeasibleSet? set, Composition? composition = null)
    {
        Reply reply = await oracle.AskAsync(new Query(start) { Survey = Survey.Moments }, CancellationToken.None);
        double Total(Fact fact) => reply.Survey[(int)fact];
        int Agreed(Fact fact, Fact squared) => Total(fact) * Total(fact) == Total(Fact.Shards) * Total(squared)
            ? (int)(Total(fact) / Total(Fact.Shards))
            : throw new InputException(
                $"The shards differ in their number of {fact}. Give every shard its part of every function.");

        int inequalities = Agreed(Fact.Inequalities, Fact.InequalitiesSquared);
        int equalities = Agreed(Fact.Equalities, Fact.EqualitiesSquared);
        if (Total(Fact.ComposedConstraints) > 0 || (Agreed(Fact.InnerFunctions, Fact.InnerFunctionsSquared) > 0 && composition is null))
        {
            throw new InputException("A composed function can only be the objective, of a problem that is solved in this process.");
        }

        long rows = Math.Max((long)Total(Fact.Rows), 1);
        double[] bounds = new double[inequalities + equalities];
        PlainProblem problem = composition is null
            ? new PlainProblem(start, bounds, rows, set, equalities)
            : new ComposedProblem(composition, start, bounds, rows, set, equalities);
        problem.ObjectiveIsValuesOnly = Total(Fact.ObjectivesWithoutGradient) > 0;
        problem.ConstraintsAreValuesOnly = Total(Fact.ConstraintsWithoutGradient) > 0;
        return problem;
    }

    // A call of a user's function is taken to cost at least a few dozen multiply-adds.
    public long Cost(Query query) =>
        (query.Wanted?.Length ?? _functions.Length) * (long)Due(query, Rows) * (query.Point.Length + 32);

    public Reply Measure(Query query)
    {
        if (query.Survey != Survey.None)
        {
            (double inequalities, double equalities) = (part.Inequalities.Count, part.Equalities.Count);
            double inner = part.Objective.Inner.Length;
            double[] facts =
            [
                1, Rows, inequalities, inequalities * inequalities, equalities, equalities * equalities,
                part.Objective.HasGradient ? 0 : 1, _functions.Skip(1).Count(function => !function.HasGradient),
                inner, inner * inner, _functions.Skip(1).Count(function => function.Composition is not null),
            ];
            return new Reply(0, [], [], [], facts);
        }

        double[][] gradients = [.. query.Weightings.Select(_ => new double[query.Point.Length])];
        var reply = new Reply(
            0, new double[_functions.Length], new double[query.Previous is null ? 0 : _functions.Length], gradients, []);
        ReplayedRandom random = _randoms.Rent();
        int rows = 0;
        int[] wanted = query.Wanted ?? [.. Enumerable.Range(0, _functions.Length)];
        foreach (int sum in wanted)
        {
            if (_functions[sum].Evaluate is { } evaluate)
            {
                rows = Math.Max(rows, Measure(sum, evaluate, query, random, reply));
            }
        }

        var batched =
            from sum in wanted
            let source = _functions[sum].Source
            where source is not null
            group (sum, source.Value.Output) by source.Value.Batch;
        foreach (IGrouping<FunctionBatch, (int, int)> members in batched)
        {
            rows = Math.Max(rows, Measure(members.Key, [.. members], query, reply));
        }

        _randoms.Return(random);
        return reply with { Rows = rows };
    }

    private int Due(Query query, int rows) => query.Batch.IsAll ? rows : Math.Min(rows, ((query.Batch.Size - 1) / count) + 1);

    private CounterRng Draws(Query query, int sum) =>
        new(query.Batch.Seed, query.Batch.IsAll ? -1 : query.Batch.Step, ((long)index << 32) + sum);

    private int Measure(FunctionBatch batch, (int Sum, int Output)[] members, Query query, Reply reply)
    {
        int all = _functions[members[0].Sum].Rows;
        int[] rows = new int[Due(query, all)];
        CounterRng draws = Draws(query, members[0].Sum);
        for (int i = 0; i < rows.Length; i++)
        {
            rows[i] = rows.Length == all ? i : draws.Below(all);
        }

        if (rows.Length > 0)
        {
            batch.Measure(members, rows, (double)all / rows.Length, query, reply);
        }

        return rows.Length;
    }

    private int Measure(int sum, ProblemFunction.Term evaluate, Query query, ReplayedRandom random, Reply reply)
    {
        ProblemFunction function = _functions[sum];
        int terms = Due(query, function.Rows);
        double weight = (function.IsExpectation ? 1.0 : function.Rows) / Math.Max(terms, 1);
        CounterRng draws = Draws(query, sum);
        double[] term = new double[query.Point.Length], total = new double[query.Point.Length];
        for (int i = 0; i < terms; i++)
        {
            int row = terms == function.Rows ? i : draws.Below(function.Rows);
            ulong sample = draws.Next();
            if (query.Previous is { } previous)
            {
                reply.PreviousSums[sum] += weight * Evaluate(previous);
            }

            reply.Sums[sum] += weight * Evaluate(query.Point);
            Vectors.Blend(1, total, weight, term);

            double Evaluate(double[] x)
            {
                random.Restart(sample);
                Array.Clear(term);
                return evaluate(x, row, random, term);
            }
        }

        for (int k = 0; k < reply.Gradients.Length; k++)
        {
            if (query.Weightings[k][sum] != 0)
            {
                Vectors.Blend(1, reply.Gradients[k], query.Weightings[k][sum], total);
            }
        }

        return terms;
    }
}
