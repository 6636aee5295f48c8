using DistOpt.Core.Tests.Methods;

namespace DistOpt.Core.Tests.Custom;

public class SolverFeatureTests
{
    [Theory]
    [InlineData("auto", false)]
    [InlineData("auto", true)]
    [InlineData("msvr", false)]
    [InlineData("trust-region", false)]
    public void A_run_resumed_from_any_checkpoint_equals_the_unbroken_one(string method, bool projected)
    {
        List<byte[]> checkpoints = [];
        Solution Solve(Solver solver) =>
            solver.SolveShards(KnownProblem.Disc.Shards, [1.5, -1], projected ? FeasibleSet.Of(_ => { }) : null);
        Solution unbroken = Solve(new(method) { Steps = 60, SaveCheckpoint = checkpoints.Add, CheckpointEvery = 1 });

        Assert.Equal(unbroken.Steps, checkpoints.Count);
        Assert.All(checkpoints, checkpoint =>
            Assert.Equivalent(unbroken, Solve(new(method) { Steps = 60, ResumeFrom = checkpoint }), true));
    }

    [Fact]
    public void A_cancelled_run_has_reported_its_progress_and_can_be_resumed()
    {
        using var stop = new CancellationTokenSource();
        byte[] saved = [];
        var progress = new Listener(now => (now.Steps == 3 && now.Objective > 0 ? stop : null)?.Cancel());
        var solver = new Solver("auto") { Progress = progress, SaveCheckpoint = bytes => saved = bytes };

        Solution cancelled = solver.SolveShards(KnownProblem.Disc.Shards, KnownProblem.Disc.Start, null, stop.Token);

        Assert.Equal((StopReason.Cancelled, 3), (cancelled.StopReason, cancelled.Steps));
        Assert.Equal(KnownProblem.Disc.Solve(new("auto")).X, KnownProblem.Disc.Solve(new("auto") { ResumeFrom = saved }).X);
    }

    [Fact]
    public void A_checkpoint_that_does_not_fit_is_refused()
    {
        byte[] saved = [];
        KnownProblem.Disc.Solve(new("auto") { SaveCheckpoint = bytes => saved = bytes, CheckpointEvery = 2 });
        static string Why(Solver solver) => Assert.Throws<InputException>(() => KnownProblem.Disc.Solve(solver)).Message;

        Assert.Contains("another run", Why(new("auto") { ResumeFrom = saved, Seed = 1 }));
        Assert.Contains("cut short", Why(new("auto") { ResumeFrom = saved[..^1] }));
        Assert.Contains("not a checkpoint", Why(new("auto") { ResumeFrom = [] }));
        Assert.Contains("version 2", Why(new("auto") { ResumeFrom = [.. saved[..14], 2, .. saved[15..]] }));
    }

    [Fact]
    public void Batched_functions_cost_one_gradient_call_a_step_however_many_there_are()
    {
        // The mean of (x − row/999)², under x ≤ 0.3, 0.4, … for 14 bounds.
        (int values, int gradients) = (0, 0);
        ProblemFunction[] functions = ProblemFunction.Batched(
            15,
            1000,
            (x, rows, sums) =>
            {
                values++;
                foreach (int row in rows)
                {
                    for (int k = 0; k < sums.Length; k++)
                    {
                        sums[k] += (k == 0 ? Math.Pow(x[0] - (row / 999.0), 2) : x[0] - 0.2 - (0.1 * k)) / 1000;
                    }
                }
            },
            (x, rows, weights, gradient) =>
            {
                gradients++;
                foreach (int row in rows)
                {
                    gradient[0] += ((weights[0] * 2 * (x[0] - (row / 999.0))) + weights[1..].ToArray().Sum()) / 1000;
                }
            });
        var problem = new OptimizationProblem(functions[0]) { Inequalities = functions[1..] };

        Solution solution = KnownProblem.Parse("msvr step=0.02 check_every=1000", 1000).Solve(problem, [0]);

        Assert.Equal(1000, gradients);
        Assert.InRange(values, 2000, 2020);
        Assert.Equal(0.3, solution.X[0], 0.005);
        Assert.Equal(0.3, new Solver("auto").Solve(problem, [0]).X[0], 1e-8);
    }

    [Theory]
    [InlineData("auto", 1e-6)]
    [InlineData("msvr terms=1 batch=4 gamma=0.05 gamma_prime=theory step=0.002 output=last", 0.2)]
    public void A_compositional_objective_is_minimised_without_the_bias_of_a_batch(string method, double tolerance)
    {
        // The mean over i of (E[a]·x − 2 − 2i)², with a = −1 or 3, is least at 3. Squaring each row first would give 0.6.
        var mean = ProblemFunction.Sum(100, (x, row, gradient) => (gradient[0] = (row % 2 == 0 ? -1 : 3) / 100.0) * x[0]);
        var objective = ProblemFunction.Composed([[mean], [mean]], (term, inner, slopes) =>
            Math.Pow((slopes[0] = 2 * (inner[0] - 2 - (2 * term))) / 2, 2));

        Solution solution = KnownProblem.Parse(method).Solve(new(objective) { Inequalities = [KnownProblem.Linear([1], -9)] }, [0]);

        Assert.Equal(3, solution.X[0], tolerance);
        Assert.Equal(1, solution.Objective, tolerance);
        Assert.Throws<InputException>(() => KnownProblem.Parse(method).Solve(new(mean) { Inequalities = [objective] }, [0]));
    }

    private sealed class Listener(Action<SolverProgress> hear) : IProgress<SolverProgress>
    {
        public void Report(SolverProgress value) => hear(value);
    }
}
