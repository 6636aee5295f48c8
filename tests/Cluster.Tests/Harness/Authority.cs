using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace DistOpt.Cluster.Tests.Harness;

/// <summary>A certificate authority made for one test.</summary>
internal sealed class Authority : IDisposable
{
    private readonly Scratch _scratch;
    private readonly string _name;
    private readonly X509Certificate2 _root;

    public Authority(Scratch scratch, string name)
    {
        (_scratch, _name) = (scratch, name);
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);

        // All authorities share a subject, so only the signature tells them apart.
        var request = new CertificateRequest("CN=Test authority", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(X509BasicConstraintsExtension.CreateForCertificateAuthority());
        _root = request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-2), DateTimeOffset.UtcNow.AddDays(2));
        File = scratch.Write($"{name}/ca.pem", _root.ExportCertificatePem());
    }

    public string File { get; }

    /// <summary>The variables of a silo or client that has a new certificate from this authority, and trusts it.</summary>
    public Dictionary<string, string?> Issue(string holder, bool expired = false) => Issue(holder, _root, expired, chain: "");

    /// <summary>The same, but signed by an intermediate that only the holder's full-chain file contains.</summary>
    public Dictionary<string, string?> IssueThroughIntermediate(string holder)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN=Intermediate of {holder}", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(X509BasicConstraintsExtension.CreateForCertificateAuthority());
        using X509Certificate2 signed = request.Create(_root, _root.NotBefore, _root.NotAfter, RandomNumberGenerator.GetBytes(8));
        using X509Certificate2 intermediate = signed.CopyWithPrivateKey(key);
        return Issue(holder, intermediate, expired: false, "\n" + signed.ExportCertificatePem());
    }

    public void Dispose() => _root.Dispose();

    private Dictionary<string, string?> Issue(string holder, X509Certificate2 issuer, bool expired, string chain)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={holder}", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        request.CertificateExtensions.Add(
            new X509EnhancedKeyUsageExtension([new Oid("1.3.6.1.5.5.7.3.1"), new Oid("1.3.6.1.5.5.7.3.2")], false));
        DateTimeOffset now = DateTimeOffset.UtcNow;
        using X509Certificate2 certificate = request.Create(
            issuer, now.AddDays(-1), now.AddHours(expired ? -1 : 1), RandomNumberGenerator.GetBytes(8));
        return new()
        {
            ["DISTOPT_TLS_CERT"] = _scratch.Write($"{_name}/{holder}.pem", certificate.ExportCertificatePem() + chain),
            ["DISTOPT_TLS_KEY"] = _scratch.Write($"{_name}/{holder}.key", key.ExportPkcs8PrivateKeyPem()),
            ["DISTOPT_TLS_CA"] = File,
        };
    }
}
