using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using k8s.Models;

namespace DistOpt.Operations.Tests.Harness;

/// <summary>
/// Stands in for a kubelet: it runs containers' commands as processes, with their own arguments and variables. Ports become
/// free ones on loopback, Services lead to the first pod that they select, and volumes become folders.
/// </summary>
/// <param name="objects">The rendered manifests and their Secrets.</param>
/// <param name="entrypoint">The image's, for containers that name no command.</param>
internal sealed partial class LoopbackNode(IReadOnlyList<object> objects, string[] entrypoint) : IDisposable
{
    private readonly Scratch _scratch = new();
    private readonly List<Pod> _pods = [];
    private readonly List<ToolProcess> _processes = [];

    [GeneratedRegex(@"(?<=^|//)([\w.*-]+):(\d+)$")]
    private static partial Regex HostAndPort { get; }

    public Pod Schedule(string name, V1PodTemplateSpec template)
    {
        IEnumerable<V1ContainerPort> ports = template.Spec.Containers.SelectMany(container => container.Ports ?? []);
        _pods.Add(new Pod(name, template, ports.ToDictionary(port => port, _ => Ports.Free())));
        return _pods[^1];
    }

    public ToolProcess Start(Pod pod, V1Container container)
    {
        Dictionary<string, string?> variables =
            (container.Env ?? []).ToDictionary(variable => variable.Name, string? (variable) => ValueOf(variable));
        string[] command = [.. container.Command ?? entrypoint, .. container.Args.Select(Expand).Select(Localize)];
        _processes.Add(new ToolProcess(Programs.Find(command[0]), command[1..], variables, _scratch.Root));
        return _processes[^1];

        string Expand(string argument) =>
            variables.Aggregate(argument, (text, variable) => text.Replace($"$({variable.Key})", variable.Value));

        string ValueOf(V1EnvVar variable) => variable.ValueFrom switch
        {
            null => Localize(variable.Value),
            { FieldRef.FieldPath: "metadata.name" } => pod.Name,
            { FieldRef.FieldPath: "status.podIP" } => "127.0.0.1",
            { SecretKeyRef: { } secret } => Encoding.UTF8.GetString(Secret(secret.Name)[secret.Key]),
            _ => throw new NotSupportedException(variable.Name),
        };

        string Localize(string text) =>
            text == "*" ? "127.0.0.1"
            : text == "-::*" ? "-::1"
            : container.VolumeMounts.FirstOrDefault(
                mount => $"{text}/".StartsWith($"{mount.MountPath}/", StringComparison.Ordinal)) is { } mount
                ? FolderOf(pod, mount.Name) + text[mount.MountPath.Length..]
            : pod.PortOf(text)
                ?? HostAndPort.Replace(text, match => $"127.0.0.1:{Route(pod, match.Groups[1].Value, match.Groups[2].Value)}");
    }

    public string FolderOf(Pod pod, string volumeName)
    {
        V1Volume? volume = pod.Template.Spec.Volumes?.SingleOrDefault(volume => volume.Name == volumeName);
        string folder = volume?.PersistentVolumeClaim is { } claim
            ? Named<V1PersistentVolumeClaim>(claim.ClaimName).Name()
            : $"{pod.Name}-{volumeName}";
        if (!Directory.Exists(_scratch[folder]) && volume?.Secret is { } secret)
        {
            Secret(secret.SecretName).ToList().ForEach(
                file => _scratch.Write($"{folder}/{file.Key}", Encoding.UTF8.GetString(file.Value)));
        }

        return Directory.CreateDirectory(_scratch[folder]).FullName;
    }

    public void Dispose()
    {
        _processes.ForEach(process => process.Dispose());
        _scratch.Dispose();
    }

    private string Route(Pod from, string host, string port)
    {
        if (host == "*")
        {
            return from.PortOf(port)!;
        }

        V1ServiceSpec service = Named<V1Service>(host).Spec;
        Pod to = _pods.First(pod => !service.Selector.Except(pod.Template.Metadata.Labels).Any());
        return to.PortNamed(
            service.Ports.Single(offered => offered.Port == int.Parse(port, CultureInfo.InvariantCulture)).TargetPort.Value);
    }

    private IDictionary<string, byte[]> Secret(string name) => Named<V1Secret>(name).Data;

    private T Named<T>(string name)
        where T : IMetadata<V1ObjectMeta> => objects.OfType<T>().Single(candidate => candidate.Name() == name);
}

internal sealed record Pod(string Name, V1PodTemplateSpec Template, Dictionary<V1ContainerPort, string> Ports)
{
    public V1Container Container => Template.Spec.Containers.Single();

    /// <summary>The loopback port that stands for a container port, given by its number.</summary>
    public string? PortOf(string port) =>
        Ports.FirstOrDefault(pair => pair.Key.ContainerPort.ToString(CultureInfo.InvariantCulture) == port).Value;

    public string PortNamed(string name) => Ports.Single(pair => pair.Key.Name == name).Value;
}
