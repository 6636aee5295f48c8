using System.IO.Hashing;
using System.Security.Cryptography;
using System.Text.RegularExpressions;
using DistOpt.Contracts.Jobs;
using DistOpt.Core;
using DistOpt.Data.Storage;

namespace DistOpt.Storage;

/// <summary>
/// Data files, kept as <c>uploads/SHA256/NAME</c>. The name is kept because it tells the format and appears in messages.
/// Pieces gather under <c>incoming</c>, and no job can see a file until all of it has matched its hash.
/// </summary>
internal sealed partial class UploadStore(string root)
{
    private static readonly TimeSpan PartLifetime = TimeSpan.FromHours(1);
    private static readonly TimeSpan UnusedLifetime = TimeSpan.FromDays(7);

    private readonly string _incoming = Path.Combine(root, "incoming");
    private readonly string _uploads = Path.Combine(root, "uploads");

    /// <summary>Matches the folder of an upload in a message, where it would only hide the file's name.</summary>
    [GeneratedRegex(@"store:uploads[/\\][0-9a-f]{64}[/\\]")]
    public static partial Regex FolderInMessage { get; }

    public string? Find(string name, string sha256)
    {
        string path = PathOf(name, sha256), folder = Path.GetDirectoryName(path)!;
        if (!File.Exists(path))
        {
            // The same contents under another name need not travel again.
            if (!Directory.Exists(folder) || Directory.EnumerateFiles(folder).FirstOrDefault(IsWhole) is not { } twin)
            {
                return null;
            }

            using FileStream source = File.OpenRead(twin);
            AtomicFile.Write(path, source.CopyTo);
        }

        return new UploadReference(sha256, name).ToString();

        bool IsWhole(string file) => Hash(file) == sha256;
    }

    public void Write(Guid upload, long offset, byte[] piece, ulong checksum)
    {
        if (piece.Length > ClusterLimits.PieceBytes || XxHash3.HashToUInt64(piece) != checksum)
        {
            throw new RefusedException(Refusal.Damaged, "A piece of the upload was damaged on its way. Send the data again.");
        }

        Directory.CreateDirectory(_incoming);
        try
        {
            using var part = new FileStream(
                PartOf(upload), FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
            part.Position = offset >= 0 && offset <= part.Length ? offset : throw Incomplete();
            part.Write(piece);
        }
        catch
        {
            // Above all on a full disk, give the space back.
            File.Delete(PartOf(upload));
            throw;
        }
    }

    public string Commit(Guid upload, string name, string sha256)
    {
        string part = PartOf(upload);
        try
        {
            string path = PathOf(name, sha256);
            if (!File.Exists(path))
            {
                if (!File.Exists(part) || Hash(part) != sha256)
                {
                    throw Incomplete();
                }

                JobStore.FlushToDisk(part);
                Directory.CreateDirectory(Path.GetDirectoryName(path)!);
                File.Move(part, path, overwrite: true);
            }

            return new UploadReference(sha256, name).ToString();
        }
        finally
        {
            if (File.Exists(part))
            {
                File.Delete(part);
            }
        }
    }

    public void Delete(string sha256) => JobStore.DeleteFolder(Path.Combine(_uploads, sha256));

    /// <summary>Deletes what clients left unfinished, and old uploads that no job names.</summary>
    public void Sweep(DateTime utcNow, IReadOnlySet<string> inUse)
    {
        foreach (FileSystemInfo part in JobStore.Entries(_incoming).Where(part => utcNow - part.LastWriteTimeUtc > PartLifetime))
        {
            part.Delete();
        }

        foreach (FileSystemInfo upload in JobStore.Entries(_uploads))
        {
            if (UploadReference.IsHash(upload.Name) && !inUse.Contains(upload.Name) && utcNow - upload.LastWriteTimeUtc > UnusedLifetime)
            {
                Delete(upload.Name);
            }
        }
    }

    private static RefusedException Incomplete() =>
        new(Refusal.Damaged, "The upload is incomplete or damaged. Send the data again.");

    private static string Hash(string path)
    {
        using var stream = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, 1 << 20);
        return Convert.ToHexStringLower(SHA256.HashData(stream));
    }

    private string PartOf(Guid upload) => Path.Combine(_incoming, $"{upload:N}.part");

    private string PathOf(string name, string sha256)
    {
        if (name is "" or "." or ".." || name.Length > UploadReference.LongestName || name != UploadReference.NameFor(name))
        {
            throw new InputException(
                $"{MessageText.Quote(name)} cannot name an upload. "
                + $"Use a file name of at most {UploadReference.LongestName} bytes, with no folder.");
        }

        return UploadReference.IsHash(sha256)
            ? Path.Combine(_uploads, sha256, name)
            : throw new InputException($"{MessageText.Quote(sha256)} is not a SHA-256 hash. Give 64 lower-case hexadecimal digits.");
    }
}
