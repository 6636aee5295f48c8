using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Orleans.Connections.Security;

namespace DistOpt.Client.Connections;

/// <summary>
/// Both ends of every silo and gateway connection show a certificate from the cluster's authority. Silos are known by
/// addresses that change, so the authority's signature is what admits a peer, and names are not compared.
/// </summary>
/// <param name="certificate">This end's own, with its key.</param>
/// <param name="intermediates">Those that follow it in a full-chain file. They are sent with it, and not trusted by themselves.</param>
/// <param name="authority">The certificates that are trusted.</param>
internal sealed class MutualTls(
    X509Certificate2 certificate, X509Certificate2Collection intermediates, X509Certificate2Collection authority)
{
    private static readonly Oid ServerAuthentication = new("1.3.6.1.5.5.7.3.1");
    private static readonly Oid ClientAuthentication = new("1.3.6.1.5.5.7.3.2");

    public X509Certificate2 Certificate => certificate;

    public X509Certificate2Collection Intermediates => intermediates;

    /// <summary>The certificate with its chain, as a handshake sends it.</summary>
    public SslStreamCertificateContext Context => field ??= SslStreamCertificateContext.Create(certificate, intermediates, offline: true);

    /// <summary>Trusts these certificates alone, and not the system's.</summary>
    public static X509ChainPolicy Trusting(X509Certificate2Collection roots)
    {
        var policy = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
            DisableCertificateDownloads = true,
        };
        policy.CustomTrustStore.AddRange(roots);
        return policy;
    }

    public void Configure(TlsOptions options)
    {
        options.LocalCertificate = certificate;
        options.RemoteCertificateMode = options.ClientCertificateMode = RemoteCertificateMode.RequireCertificate;
        options.RemoteCertificateValidation = (remote, sent, _) => remote is not null && IsTrusted(remote, sent?.ChainPolicy.ExtraStore);
        options.OnAuthenticateAsServer = (_, server) =>
        {
            var handshake = (SslServerAuthenticationOptions)server.SslServerAuthenticationOptions;

            // Orleans sets a callback that gives the certificate alone, and .NET refuses a context beside it.
            handshake.ServerCertificateSelectionCallback = null;
            handshake.ServerCertificateContext = Context;
        };
        options.OnAuthenticateAsClient = (_, client) =>
        {
            client.TargetHost = "distopt";
            ((SslClientAuthenticationOptions)client.SslClientAuthenticationOptions).ClientCertificateContext = Context;
        };
    }

    /// <summary>Throws unless other silos would accept this one's certificate, both when it listens and when it connects.</summary>
    public void CheckForSilo()
    {
        if (!IsTrusted(certificate, null, ServerAuthentication, ClientAuthentication))
        {
            throw new InputException(
                $"{Credentials.TlsCertificate} must be in date, be signed by {Credentials.TlsAuthority}, "
                + "and allow both serverAuth and clientAuth.");
        }
    }

    private bool IsTrusted(X509Certificate2 candidate, X509Certificate2Collection? sent, params Oid[] usages)
    {
        using var chain = new X509Chain { ChainPolicy = Trusting(authority) };
        chain.ChainPolicy.ExtraStore.AddRange(intermediates);
        chain.ChainPolicy.ExtraStore.AddRange(sent ?? []);
        Array.ForEach(usages, usage => chain.ChainPolicy.ApplicationPolicy.Add(usage));
        return chain.Build(candidate);
    }
}
