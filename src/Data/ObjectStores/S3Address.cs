using DistOpt.Core;

namespace DistOpt.Data.ObjectStores;

/// <summary>
/// <c>s3://BUCKET/KEY</c>. The key is taken as it is written, with no percent-decoding, as the AWS command line takes it.
/// </summary>
internal sealed record S3Address(string Bucket, string Key)
{
    private const string Scheme = "s3://";

    /// <summary>The key as a folder: empty, or ending in '/'.</summary>
    public string Folder => Key.Length == 0 || Key.EndsWith('/') ? Key : Key + "/";

    public static bool Matches(string path) => path.StartsWith(Scheme, StringComparison.Ordinal);

    /// <exception cref="InputException">The bucket or the key cannot be one.</exception>
    public static S3Address Parse(string path)
    {
        string[] parts = Matches(path) ? path[Scheme.Length..].Split('/', 2) : [""];
        if (parts[0].Length == 0 || !parts[0].All(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '-' or '_'))
        {
            // The text is not repeated in the message, since it may hold a key.
            throw new InputException("An S3 address is s3://BUCKET/PATH. Credentials and the endpoint go in the AWS_* variables.");
        }

        // Proxies and some servers resolve such steps, which would lead out of a prefix.
        return path.Split('/', '\\').Any(step => step is "." or "..") || path.Any(char.IsControl)
            ? throw new InputException($"{MessageText.Quote(path)} has a '.' or '..' step, or a control character. Give the key in full.")
            : new S3Address(parts[0], parts.ElementAtOrDefault(1) ?? "");
    }

    /// <summary>Whether <paramref name="other"/> is this object, or lies in this folder.</summary>
    public bool Contains(S3Address other) =>
        Bucket == other.Bucket && (other.Key == Key || other.Folder.StartsWith(Folder, StringComparison.Ordinal));

    public override string ToString() => $"{Scheme}{Bucket}/{Key}";
}
