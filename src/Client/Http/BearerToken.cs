using System.Net.Http.Headers;
using System.Security.Cryptography;
using System.Text;

namespace DistOpt.Client.Http;

/// <summary>The secret that a silo and its HTTP clients share. Not a record, so that printing it shows nothing.</summary>
internal sealed class BearerToken(string secret)
{
    public const string Variable = "DISTOPT_TOKEN";
    public const string Scheme = "Bearer";

    public AuthenticationHeaderValue Header => new(Scheme, secret);

    /// <summary>
    /// Null if none is set. Space around it is dropped, since a secret made from a file often ends in a newline.
    /// </summary>
    public static BearerToken? Parse(string? setting) =>
        string.IsNullOrEmpty(setting) ? null
        : setting.Trim() is { Length: > 0 } text && text.All(c => c is >= ' ' and <= '~') ? new BearerToken(text)
        : throw new InputException(
            $"{Variable} must be one line of printable ASCII, such as the output of 'openssl rand -hex 32'.");

    /// <summary>Compares hashes in fixed time, so that timing tells neither the token's characters nor its length.</summary>
    public bool IsIn(string authorization) =>
        authorization.StartsWith(Scheme + " ", StringComparison.OrdinalIgnoreCase)
        && CryptographicOperations.FixedTimeEquals(Hash(authorization[Scheme.Length..].Trim()), Hash(secret));

    private static byte[] Hash(string text) => SHA256.HashData(Encoding.UTF8.GetBytes(text));
}
