using DistOpt.Core;
using DistOpt.Core.Oracles;
using DistOpt.Grains;
using DistOpt.Grains.Shards;
using DistOpt.Silo.Custom;
using Microsoft.Extensions.DependencyInjection;

namespace DistOpt;

/// <summary>Solves a problem of your own over shard grains, on silos that you host.</summary>
public static class ShardedProblemExtensions
{
    /// <summary>
    /// Registers a problem that is the sum of its shards. Do so, in the same way, on every silo of the cluster.
    /// </summary>
    /// <param name="silo">The silo being built.</param>
    /// <param name="name">What <see cref="SolveOnClusterAsync"/> knows the problem by.</param>
    /// <param name="shards">How many shards there are.</param>
    /// <param name="load">
    /// Given a shard's index, loads its part of every function. It must give the same on any silo, at any time.
    /// </param>
    /// <returns>The silo, for chaining.</returns>
    public static ISiloBuilder AddShardedProblem(
        this ISiloBuilder silo, string name, int shards, Func<int, OptimizationProblem> load)
    {
        ArgumentNullException.ThrowIfNull(silo);
        ArgumentException.ThrowIfNullOrEmpty(name);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(shards);
        ArgumentNullException.ThrowIfNull(load);
        if (silo.Services.Any(service =>
            !service.IsKeyedService && (service.ImplementationInstance as ProblemShardSource)?.Name == name))
        {
            throw new InputException($"A problem named {MessageText.Quote(name)} is registered already. Give each its own name.");
        }

        if (!silo.Services.Any(service => service.ServiceType == typeof(GrainExecutors)))
        {
            silo.Services.AddShardGrains();
        }

        silo.Services.AddSingleton<IShardSource>(new ProblemShardSource(name, shards, load));
        return silo;
    }

    /// <summary>
    /// Runs the method here while the cluster's silos measure the shards. If a silo is lost, the others load its shards.
    /// The solution is the same as from <see cref="Solver.SolveShards"/>.
    /// </summary>
    /// <param name="solver">The method and its settings.</param>
    /// <param name="silo">The services of a running silo.</param>
    /// <param name="name">The name given to <see cref="AddShardedProblem"/>.</param>
    /// <param name="start">The first iterate, which need not be feasible.</param>
    /// <param name="within">A set to stay in.</param>
    /// <param name="cancellation">Stops early, with the answer so far.</param>
    /// <exception cref="InputException">The name or a setting is unknown, or the method cannot take the problem.</exception>
    public static async Task<Solution> SolveOnClusterAsync(
        this Solver solver,
        IServiceProvider silo,
        string name,
        IReadOnlyList<double> start,
        FeasibleSet? within = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(solver);
        ArgumentNullException.ThrowIfNull(name);
        ProblemShardSource[] sources = [.. silo.GetServices<IShardSource>().OfType<ProblemShardSource>()];
        ProblemShardSource source = Array.Find(sources, known => known.Name == name) ?? throw new InputException(
            $"This silo has no problem named {MessageText.Quote(name)}. "
            + (sources.Length > 0 ? MessageText.Suggest(name, sources.Select(known => known.Name)) : "See AddShardedProblem."));
        using GrainExecutor shards = silo.GetRequiredService<GrainExecutors>().Over(source.Set, abort: CancellationToken.None);
        return await solver.SolveAsync(new ShardOracle(shards), start, within, cancellation);
    }
}
