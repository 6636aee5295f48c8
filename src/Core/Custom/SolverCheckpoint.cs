using System.Security.Cryptography;
using DistOpt.Core.Methods;
using DistOpt.Core.State;

namespace DistOpt.Core.Custom;

/// <summary>
/// The checkpoints of one run of a <see cref="Solver"/>: a mark, a version byte, a hash that identifies the run, the method's
/// <see cref="Archive"/>, and a hash of all that.
/// </summary>
internal sealed class SolverCheckpoint
{
    private const byte Version = 1;
    private const int HashBytes = SHA256.HashSizeInBytes;

    private readonly Method _method;
    private readonly byte[] _run;

    /// <param name="spec">The method's name and settings.</param>
    /// <param name="method">The method, before its first step.</param>
    public SolverCheckpoint(MethodSpec spec, Method method)
    {
        _method = method;
        using var identity = new MemoryStream();
        using var writer = new BinaryWriter(identity);
        writer.Write(spec.Name);
        writer.Write(string.Join(' ', spec.Settings.Select(pair => $"{pair.Key}={pair.Value}").Order(StringComparer.Ordinal)));
        writer.Write(method.Seed);
        Array.ForEach([method.Steps, method.Problem.Rows, method.Problem.Sums, method.Problem.Inequalities], writer.Write);
        Array.ForEach(method.X, writer.Write);
        _run = SHA256.HashData(identity.ToArray());
    }

    private static ReadOnlySpan<byte> Mark => "DistOpt solver"u8;

    public byte[] Save()
    {
        byte[] body = [.. Mark, Version, .. _run, .. Archive.Save(_method)];
        return [.. body, .. SHA256.HashData(body)];
    }

    public void Restore(ReadOnlySpan<byte> bytes)
    {
        int header = Mark.Length + 1;
        if (bytes.Length < header + (2 * HashBytes) || !bytes.StartsWith(Mark))
        {
            throw new InputException("ResumeFrom is not a checkpoint of a Solver.");
        }

        if (bytes[Mark.Length] > Version)
        {
            throw new InputException($"The checkpoint has version {bytes[Mark.Length]}, and this DistOpt reads {Version}. Update DistOpt.");
        }

        if (!bytes.EndsWith(SHA256.HashData(bytes[..^HashBytes])))
        {
            throw new InputException("The checkpoint is damaged or was cut short. Resume from an earlier one, or start again.");
        }

        if (!bytes[header..].StartsWith(_run))
        {
            throw new InputException("The checkpoint is of another run: the method, settings, steps, seed, start or problem size differs.");
        }

        Archive.Restore(_method, bytes[(header + HashBytes)..^HashBytes].ToArray());
    }
}
