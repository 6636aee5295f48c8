using System.Collections.Concurrent;
using System.IO.Hashing;
using System.Net;
using System.Security.Cryptography;
using DistOpt.Cluster.Tests.Harness;
using DistOpt.Contracts.Jobs;
using DistOpt.Data.ObjectStores;
using DistOpt.Storage;
using DistOpt.Storage.Shards;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace DistOpt.Cluster.Tests;

/// <summary>What real clouds do and MinIO does not. A stand-in before MinIO gives the answers that their documents describe.</summary>
public sealed class CloudTests(ObjectStoreTests.Server server) : IClassFixture<ObjectStoreTests.Server>, IAsyncLifetime
{
    private readonly Scratch _scratch = new();
    private readonly string _prefix = $"{Guid.NewGuid():N}";
    private readonly ConcurrentQueue<string> _requests = new();

    private S3Store Direct => server.S3.At(_prefix);

    public ValueTask InitializeAsync() => new(server.StartAsync());

    public ValueTask DisposeAsync()
    {
        _scratch.Dispose();
        return default;
    }

    [Theory]
    [InlineData("AssumeRoleWithWebIdentity", "token-of-the-pod")]
    [InlineData("AssumeRole", "")]
    public async Task A_role_is_assumed_with_a_web_identity_token_or_from_a_profile(string action, string token)
    {
        await using WebApplication sts = await StartMockAsync(async context =>
        {
            // MinIO would refuse a session that it had not begun, so this is the store too.
            if (context.Request.Method != "POST")
            {
                _requests.Enqueue($"S3 {context.Request.Headers["x-amz-security-token"]}");
                context.Response.StatusCode = 403;
                return;
            }

            IFormCollection form = await context.Request.ReadFormAsync();
            _requests.Enqueue($"{form["Action"]} {form["WebIdentityToken"]}");
            await context.Response.WriteAsync($"""
                <{action}Response><{action}Result><Credentials>
                <AccessKeyId>{S3Server.AccessKey}</AccessKeyId><SecretAccessKey>{S3Server.Secret}</SecretAccessKey>
                <SessionToken>session</SessionToken><Expiration>{DateTime.UtcNow.AddHours(1):O}</Expiration>
                </Credentials></{action}Result></{action}Response>
                """);
        });
        const string Role = "arn:aws:iam::123456789012:role/silo";
        string profiles = $"[default]\nrole_arn={Role}\nsource_profile=me\n[me]\naws_access_key_id=mine\naws_secret_access_key=hidden\n";
        Dictionary<string, string?> variables = new(server.S3.Variables)
        {
            ["AWS_ACCESS_KEY_ID"] = null,
            ["AWS_SECRET_ACCESS_KEY"] = null,
            ["AWS_ROLE_ARN"] = token is "" ? null : Role,
            ["AWS_WEB_IDENTITY_TOKEN_FILE"] = token is "" ? null : _scratch.Write("token", token),
            ["AWS_SHARED_CREDENTIALS_FILE"] = _scratch.Write("credentials", token is "" ? profiles : ""),
            ["AWS_ENDPOINT_URL_S3"] = sts.Urls.Single(),
            ["AWS_ENDPOINT_URL_STS"] = sts.Urls.Single(),

            // If the SDK passed over that address, its call would still stay on this machine.
            ["https_proxy"] = sts.Urls.Single(),
            ["no_proxy"] = "127.0.0.1",
        };

        using var inspect = new ToolProcess("dotnet", [ToolProcess.Assembly, "inspect", Direct.Locate("loans.csv"), "--json"], variables);

        (await inspect.WaitAsync()).Expect(2);
        Assert.Equal([$"{action} {token}", "S3 session"], _requests.Distinct());
    }

    [Fact]
    public async Task A_folder_is_read_under_a_policy_that_allows_only_the_keys_within_it()
    {
        const string Rows = "x,y\n1,0\n2,1\n";
        await using WebApplication s3 = await StartMockAsync(context =>
        {
            (HttpRequest request, HttpResponse response) = (context.Request, context.Response);
            string prefix = request.Query["prefix"].ToString();
            string listed = "loans/a.csv".StartsWith(prefix, StringComparison.Ordinal) ? "<Contents><Key>loans/a.csv</Key></Contents>" : "";
            (response.StatusCode, string body) = request.Path == "/lake/loans/a.csv" ? (200, Rows)
                : prefix.StartsWith("loans/", StringComparison.Ordinal) ? (200, $"<ListBucketResult>{listed}</ListBucketResult>")
                : (403, "<Error><Code>AccessDenied</Code></Error>");
            _requests.Enqueue($"{request.Method} {request.Path} {response.StatusCode}");
            (response.ContentLength, response.Headers.ETag) = (body.Length, "\"only\"");
            return response.WriteAsync(body);
        });
        Dictionary<string, string?> variables = new(server.S3.Variables) { ["AWS_ENDPOINT_URL"] = s3.Urls.Single() };

        using var inspect = new ToolProcess("dotnet", [ToolProcess.Assembly, "inspect", "s3://lake/loans", "--json"], variables);

        Assert.Equal(2, (int)(await inspect.WaitAsync()).Expect(0).Json["rows"]!);
        Assert.Contains("HEAD /lake/loans 403", _requests);
    }

    [Fact]
    public void A_range_that_is_cut_short_is_fetched_again_and_no_other()
    {
        byte[] contents = RandomNumberGenerator.GetBytes((8 << 20) + 100);
        Direct.Put("large", contents);
        S3Store store = Through(async (_, forward) =>
        {
            HttpResponseMessage response = await forward();
            if (_requests.Count == 2)
            {
                response.Content = new ByteArrayContent([1, 2]) { Headers = { ContentLength = response.Content.Headers.ContentLength } };
            }

            return response;
        });

        Assert.True(contents.AsSpan().SequenceEqual(store.Read("large")));
        Assert.Equal(3, _requests.Count);
    }

    [Fact]
    public void A_bucket_in_another_region_is_followed_there_once()
    {
        S3Store store = Through(async (request, forward) =>
        {
            if (request.Headers.NonValidated["Authorization"].ToString().Contains("/eu-north-1/"))
            {
                return await forward();
            }

            HttpResponseMessage moved = Error(HttpStatusCode.MovedPermanently, "PermanentRedirect", request);
            moved.Headers.Add("x-amz-bucket-region", "eu-north-1");
            return moved;
        });

        Assert.Null(store.Find("a"));
        store.Put("a", [1]);

        Assert.Equal([1], store.Read("a")!);
        Assert.Equal(["HEAD", "HEAD", "PUT", "GET"], _requests);
    }

    [Fact]
    public void An_expired_token_is_named_even_where_the_first_answer_has_no_body()
    {
        S3Store store = Through((request, _) => Task.FromResult(Error(HttpStatusCode.BadRequest, "ExpiredToken", request)));

        Assert.Contains("session has expired", Assert.Throws<UnauthorizedAccessException>(() => store.Find("a")).Message);
    }

    [Fact]
    public void A_server_with_no_streaming_signatures_and_no_batch_delete_without_MD5_takes_an_upload_and_deletes_it()
    {
        using var cache = new ShardCache(_scratch["cache"], 1 << 20);
        var store = JobStore.InBucket(
            Through((request, forward) =>
                request.Headers.ToString().Contains("STREAMING-")
                    ? Task.FromResult(Error(HttpStatusCode.NotImplemented, "NotImplemented", request))
                : request.RequestUri!.Query.Contains("delete") && request.Content!.Headers.ContentMD5 is null
                    ? Task.FromResult(Error(HttpStatusCode.BadRequest, "MissingContentMD5", request))
                : forward()),
            cache);

        string sha256 = Upload(store, [1, 2, 3]);
        Assert.NotNull(store.Uploads.Find("twin.csv", sha256));
        Assert.Equal([1, 2, 3], Direct.Read($"uploads/{sha256}/twin.csv")!);
        store.Uploads.Delete(sha256);

        Assert.Empty(Direct.List("uploads").Concat(Direct.List("incoming")));
    }

    [Fact]
    public void A_conditional_put_is_repeated_after_a_conflict_and_knows_its_own_object()
    {
        S3Store conflicted = Through((request, forward) =>
            _requests.Count == 1 ? Task.FromResult(Error(HttpStatusCode.Conflict, "ConditionalRequestConflict", request)) : forward());
        Assert.True(conflicted.PutIfAbsent("a", [1]));

        // The put lands, but its answer is an error, which the SDK meets by sending it again.
        _requests.Clear();
        S3Store repeated = Through(async (request, forward) =>
            await forward() is var answer && _requests.Count > 1 ? answer : Error(HttpStatusCode.InternalServerError, "Failed", request));
        Assert.True(repeated.PutIfAbsent("b", [1]));
        Assert.Equal(["PUT", "PUT", "GET"], _requests);
        Assert.False(repeated.PutIfAbsent("b", [2]));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(2 * ClusterLimits.PieceBytes)]
    public void An_upload_is_one_multipart_upload_that_is_never_read_back(int bytes)
    {
        long read = 0;
        using var cache = new ShardCache(_scratch["cache"], 1 << 20);
        var store = JobStore.InBucket(
            Through(async (request, forward) =>
            {
                HttpResponseMessage response = await forward();
                read += request.Method == HttpMethod.Get ? response.Content.Headers.ContentLength ?? 0 : 0;
                return request.Method == HttpMethod.Delete ? Error(HttpStatusCode.Forbidden, "AccessDenied", request) : response;
            }),
            cache);
        byte[] contents = RandomNumberGenerator.GetBytes(bytes);
        _requests.Clear();

        string sha256 = Upload(store, contents);

        Assert.True(contents.AsSpan().SequenceEqual(Direct.Read($"uploads/{sha256}/a.csv")));
        Assert.InRange(_requests.Count, 1, 20);
        Assert.InRange(read, 1, 10_000);
    }

    [Fact, Trait("Category", "Long")]
    public void An_object_of_several_parts_is_written_and_copied_whole()
    {
        using FileStream file = File.Create(_scratch["large"]);
        file.Position = 256 << 20;
        file.Write([1, 2, 3]);
        file.Position = 0;

        Direct.Put("large", file);
        Direct.CopyObject(Direct.Find("large")!, "copy");

        Assert.Equal([0, 1, 2, 3], Direct.Read("copy", (256 << 20) - 1)!);
    }

    [Fact]
    public async Task An_idle_silo_writes_nothing_until_another_cluster_calls_the_roll()
    {
        using var cache = new ShardCache(_scratch["cache"], 1 << 20);
        var store = JobStore.InBucket(Through((_, forward) => forward()), cache);
        Assert.True(store.Claim.TryAcquire("first", default));
        _requests.Clear();

        store.Claim.Poll();
        store.Claim.Poll();
        Assert.Equal(["GET", "GET"], _requests);

        Task<bool> rival = Task.Run(() => JobStore.InBucket(Direct, cache).Claim.TryAcquire("second", default));
        while (await Task.WhenAny(rival, Task.Delay(500)) != rival)
        {
            store.Claim.Poll();
        }

        Assert.False(await rival);
    }

    private static async Task<WebApplication> StartMockAsync(RequestDelegate answer)
    {
        WebApplicationBuilder builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
        WebApplication mock = builder.Build();
        mock.Run(answer);
        await mock.StartAsync();
        return mock;
    }

    private static HttpResponseMessage Error(HttpStatusCode status, string code, HttpRequestMessage request) => new(status)
    {
        Content = request.Method == HttpMethod.Head ? null : Xml($"<Error><Code>{code}</Code><Message>No.</Message></Error>"),
    };

    private static StringContent Xml(string text) => new(text, null, "application/xml") { Headers = { ContentLength = text.Length } };

    // As a client sends it: a piece that is not full is the last.
    private static string Upload(JobStore store, byte[] contents)
    {
        var upload = Guid.NewGuid();
        for (int offset = 0; offset <= contents.Length; offset += ClusterLimits.PieceBytes)
        {
            byte[] piece = contents[offset..Math.Min(contents.Length, offset + ClusterLimits.PieceBytes)];
            store.Uploads.Write(upload, offset, piece, XxHash3.HashToUInt64(piece));
        }

        string sha256 = Convert.ToHexStringLower(SHA256.HashData(contents));
        store.Uploads.Commit(upload, "a.csv", sha256);
        return sha256;
    }

    private S3Store Through(Intercept intercept) => server.S3.At(_prefix, (request, forward) =>
    {
        _requests.Enqueue(request.Method.Method);
        return intercept(request, forward);
    });
}
