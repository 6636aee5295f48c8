using System.Text;

namespace DistOpt.Contracts.Jobs;

/// <summary>An uploaded file, which a job names as <c>store:uploads/SHA256/NAME</c>.</summary>
/// <param name="Sha256">The hash of its contents, in lower-case hexadecimal.</param>
/// <param name="Name">Its file name, which tells the format and appears in messages.</param>
internal sealed record UploadReference(string Sha256, string Name)
{
    /// <summary>In UTF-8 bytes.</summary>
    public const int LongestName = 200;

    /// <summary>Null if the path does not lie in an upload's folder. The name may be a pattern, or empty.</summary>
    public static UploadReference? Parse(string path)
    {
        if (!StoreReference.IsInStore(path))
        {
            return null;
        }

        string[] steps = path[StoreReference.Prefix.Length..].Split(['/', '\\'], StringSplitOptions.RemoveEmptyEntries);
        return steps is ["uploads", string hash, .. string[] rest] && IsHash(hash) ? new(hash, string.Join('/', rest)) : null;
    }

    public static bool IsHash(string text) => text.Length == 64 && text.All(char.IsAsciiHexDigitLower);

    /// <summary>The nearest name that an upload may have. The end is kept, for the extension.</summary>
    public static string NameFor(string fileName)
    {
        string name = string.Concat(fileName.Select(c => c is '/' or '\\' || char.IsControl(c) ? '_' : c));
        while (Encoding.UTF8.GetByteCount(name) > LongestName)
        {
            name = name[(char.IsHighSurrogate(name[0]) ? 2 : 1)..];
        }

        return name;
    }

    public override string ToString() => $"{StoreReference.Prefix}uploads/{Sha256}/{Name}";
}
