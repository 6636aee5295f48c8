using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace DistOpt.Client.Connections;

/// <summary>The secrets of a silo or a client. Not a record, so that printing it shows none of them.</summary>
/// <param name="setting">Gives the value of a key such as <c>tls-cert</c>, or null.</param>
internal sealed class Credentials(Func<string, string?> setting)
{
    public const string TlsCertificate = "tls-cert";
    public const string TlsKey = "tls-key";
    public const string TlsAuthority = "tls-ca";
    public const string RedisPasswordKey = "redis-password";
    public const string RedisAuthority = "redis-ca";

    public string? RedisPassword => setting(RedisPasswordKey);

    public static Credentials FromEnvironment() =>
        new(key => Environment.GetEnvironmentVariable(VariableOf(key)) is { Length: > 0 } value ? value : null);

    /// <summary>The environment variable of a setting: <c>DISTOPT_TLS_CERT</c> for <c>tls-cert</c>.</summary>
    public static string VariableOf(string key) => "DISTOPT_" + key.ToUpperInvariant().Replace('-', '_');

    /// <summary>Null if TLS is not set up. Throws <see cref="InputException"/> if it is set up in part, or wrongly.</summary>
    public MutualTls? LoadTls()
    {
        string[] missing = [.. ((string[])[TlsCertificate, TlsKey, TlsAuthority]).Where(key => setting(key) is null)];
        return missing.Length switch
        {
            3 => null,
            0 => new MutualTls(
                Load(TlsCertificate, LoadCertificate), [.. LoadAuthority(TlsCertificate)!.Skip(1)], LoadAuthority(TlsAuthority)!),
            _ => throw new InputException(
                $"TLS needs a certificate, its key and an authority. Set {missing[0]} ({VariableOf(missing[0])}) too."),
        };
    }

    /// <summary>The certificates in the PEM file that a setting names, if it is set.</summary>
    public X509Certificate2Collection? LoadAuthority(string key) => setting(key) is null ? null : Load(key, path =>
    {
        X509Certificate2Collection certificates = [];
        certificates.ImportFromPemFile(path);
        return certificates.Count > 0 ? certificates : throw new CryptographicException("It holds no certificate.");
    });

    // Through PKCS#12 because Windows cannot use a key for TLS that exists only in memory.
    private X509Certificate2 LoadCertificate(string path)
    {
        using var pair = X509Certificate2.CreateFromPemFile(path, setting(TlsKey));
        return X509CertificateLoader.LoadPkcs12(pair.Export(X509ContentType.Pkcs12), password: null);
    }

    private T Load<T>(string key, Func<string, T> read)
    {
        try
        {
            return read(setting(key)!);
        }
        catch (Exception failure)
            when (failure is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            // A setting that is no file's path may be a key pasted in by mistake, so it is not repeated.
            string cause = failure is CryptographicException
                ? failure.Message
                : "A file is missing or unreadable, or the key does not match.";
            throw new InputException($"Cannot load {key} ({VariableOf(key)}). {cause} Give the paths of PEM files.");
        }
    }
}
