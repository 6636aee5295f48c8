using DistOpt.Contracts;

namespace DistOpt.Grains.Placement;

internal static class Membership
{
    /// <summary>The silos that take work, in an order that all silos agree on.</summary>
    public static List<SiloAddress> ActiveSilos(this ClusterMembershipSnapshot snapshot)
    {
        List<SiloAddress> silos = [];
        foreach (ClusterMember member in snapshot.Members.Values)
        {
            if (member.Status == SiloStatus.Active)
            {
                silos.Add(member.SiloAddress);
            }
        }

        silos.Sort();
        return silos;
    }

    /// <inheritdoc cref="RetryPolicy.IsLostCall"/>
    public static bool IsTransient(this Exception failure) => RetryPolicy.IsLostCall(failure);
}
