namespace DistOpt.Grains.Placement;

internal static class Membership
{
    /// <summary>The silos that take work, in an order that all silos agree on.</summary>
    public static List<SiloAddress> ActiveSilos(this ClusterMembershipSnapshot snapshot) =>
        [.. snapshot.Members.Values.Where(member => member.Status == SiloStatus.Active).Select(member => member.SiloAddress).Order()];
}
