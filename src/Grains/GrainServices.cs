using DistOpt.Data.Datasets;
using DistOpt.Grains.Coordination;
using DistOpt.Grains.Placement;
using DistOpt.Grains.Shards;
using DistOpt.Training.Runs;
using Microsoft.Extensions.DependencyInjection;

namespace DistOpt.Grains;

internal static class GrainServices
{
    /// <summary>What shard grains and their executors need. Add an <see cref="IShardSource"/> for each kind of problem.</summary>
    public static IServiceCollection AddShardGrains(this IServiceCollection services)
    {
        services.AddPlacementDirector<PinnedPlacement, PinnedDirector>();
        return services.AddSingleton<PassThreads>().AddSingleton<ShardLedger>().AddSingleton<GrainExecutors>();
    }

    /// <summary>What coordinators need to run the jobs in <paramref name="files"/>.</summary>
    public static IServiceCollection AddCoordinators(this IServiceCollection services, JobFilesFactory files) =>
        services.AddShardGrains().AddSingleton(files)
            .AddSingleton(provider => new MemoryBudget(MemoryEstimate.Available, provider.GetRequiredService<TimeProvider>()))
            .AddSingleton<IShardSource>(new JobShardSource(files, Split.TrainName))
            .AddSingleton<IShardSource>(new JobShardSource(files, Split.TestName))
            .AddSingleton<IShardSource>(new JobShardSource(files, Split.CertificationName));
}
