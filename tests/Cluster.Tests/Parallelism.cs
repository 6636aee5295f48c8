// Two lanes run side by side. Tests that mostly wait for a silo to be found dead take one, and all the others take turns in the second.
// With more, clusters that compete for a small machine's cores would miss each other's probes.
[assembly: CollectionBehavior(CollectionBehavior.CollectionPerAssembly, MaxParallelThreads = 2)]

namespace DistOpt.Cluster.Tests;

internal static class Lane
{
    public const string Waiting = "Waiting for evictions";
}
