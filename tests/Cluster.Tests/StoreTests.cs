using System.IO.Hashing;
using System.Security.Cryptography;
using DistOpt.Contracts.Jobs;
using DistOpt.Storage;

namespace DistOpt.Cluster.Tests;

public sealed class StoreTests : IDisposable
{
    private const string Id = "0123456789ab";

    private static readonly byte[] Contents = "x,y\n1,0\n2,1\n"u8.ToArray();
    private static readonly string Sha256 = Convert.ToHexStringLower(SHA256.HashData(Contents));

    private readonly Scratch _scratch = new();
    private readonly JobStore _store;

    public StoreTests()
    {
        _scratch.Write("store/data/a.csv", "x,y\n");
        _scratch.Write("store-next-door/secret.csv", "x,y\n");
        _store = JobStore.InFolder(_scratch["store"]);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_file_that_is_replaced_while_the_silos_read_fails_the_job_whatever_came_of_the_reading(bool readingFails)
    {
        _store.Add(Id, "data: {train: 'store:data/a.csv', label: y}");
        var attempt = StoredAttempt.Begin(_store, Id, epoch: 1);

        InputException refusal = Assert.Throws<InputException>(() => attempt.ReadPinned(() =>
        {
            _scratch.Write("store/data/a.csv", "x,y\n1,0\n");
            return readingFails ? throw new IOException("The file ends too soon.") : true;
        }));

        Assert.Contains("a.csv was replaced", refusal.Message);
    }

    [Theory]
    [InlineData("data/a.csv")]
    [InlineData("-")]
    [InlineData("{outside}/secret.csv")]
    [InlineData("store:{outside}/secret.csv")]
    [InlineData("store:../store-next-door/secret.csv")]
    [InlineData("store:data/../../store-next-door/*.csv")]
    [InlineData("store:data\\..\\..\\store-next-door\\secret.csv")]
    [InlineData("store:")]
    [InlineData("store:folder-link")]
    [InlineData("store:folder-link/secret.csv")]
    [InlineData("store:folder-link/secre.csv")]
    [InlineData("store:*/secret.csv")]
    [InlineData("store:links/file-link.csv")]
    [InlineData("store:links")]
    public void No_path_leads_out_of_the_store(string path)
    {
        Directory.CreateSymbolicLink(_scratch["store/folder-link"], _scratch["store-next-door"]);
        Directory.CreateDirectory(_scratch["store/links"]);
        File.CreateSymbolicLink(_scratch["store/links/file-link.csv"], _scratch["store-next-door/secret.csv"]);
        path = path.Replace("{outside}", _scratch["store-next-door"]);
        foreach (string data in (string[])[$"train: '{path}'", $"train: 'store:data/a.csv', test: '{path}'"])
        {
            string message = Assert.Throws<InputException>(() => _store.Add(Id, $"data: {{{data}, label: y}}")).Message;
            Assert.Matches("outside the cluster's store|through a link", message);
        }

        Assert.False(Directory.Exists(_scratch["store/jobs"]));
    }

    [Theory]
    [InlineData("store:data/a.csv")]
    [InlineData("store:./data/")]
    [InlineData("store:d*/*.csv")]
    public void Files_folders_and_globs_in_the_store_are_found(string path) =>
        Assert.Equal([_scratch["store/data/a.csv"]], _store.Paths.Resolve([path]).Select(Path.GetFullPath));

    [Theory]
    [InlineData("")]
    [InlineData("..")]
    [InlineData("../a.csv")]
    [InlineData("a\\b.csv")]
    [InlineData("a\n.csv")]
    public void An_uploads_name_is_only_a_name(string name) => Assert.Throws<InputException>(() => Upload(name));

    [Fact]
    public void Repeated_pieces_are_harmless_and_known_contents_need_not_travel_again()
    {
        var upload = Guid.NewGuid();
        Assert.Null(_store.Uploads.Find("a.csv", Sha256));
        Array.ForEach([0..4, 0..4, 4..^0, 0..4], range => Write(upload, range));
        string stored = _store.Uploads.Commit(upload, "a.csv", Sha256);
        Assert.Equal(stored, _store.Uploads.Commit(upload, "a.csv", Sha256));
        Assert.Equal(stored, _store.Uploads.Find("a.csv", Sha256));
        Assert.Equal(Contents, File.ReadAllBytes(_store.Paths.Resolve([_store.Uploads.Find("ü [1].tsv", Sha256)!])[0]));
    }

    [Fact]
    public void A_damaged_missing_or_misplaced_piece_is_refused()
    {
        var upload = Guid.NewGuid();
        Assert.Throws<RefusedException>(() => _store.Uploads.Write(upload, 0, Contents, checksum: 1));
        Assert.Throws<RefusedException>(() => Write(upload, 4..));
        Write(upload, 0..4);
        Assert.Throws<RefusedException>(() => _store.Uploads.Commit(upload, "a.csv", Sha256));
        Assert.Null(_store.Uploads.Find("a.csv", Sha256));
        Assert.Empty(Directory.GetFiles(_scratch["store/incoming"]));
    }

    [Fact]
    public void A_full_disk_is_named_and_leaves_no_part_behind()
    {
        Assert.SkipUnless(File.Exists("/dev/full"), "This system has no device that is always full.");
        var upload = Guid.NewGuid();
        Directory.CreateDirectory(_scratch["store/incoming"]);
        File.CreateSymbolicLink(_scratch[$"store/incoming/{upload:N}.part"], "/dev/full");
        Assert.Contains("No space left", _store.Explain(Assert.Throws<IOException>(() => Write(upload, ..))));
        Assert.Empty(Directory.GetFileSystemEntries(_scratch["store/incoming"]));
    }

    [Fact]
    public void A_sweep_takes_old_leftovers_and_nothing_that_a_job_or_the_operator_owns()
    {
        _store.Add(Id, $"data: {{train: '{Upload("a.csv")}', label: y}}");
        string[] kept = Files();
        _scratch.Write($"store/uploads/{new string('0', 64)}/unused.csv", "");
        _scratch.Write("store/jobs/ffffffffffff/checkpoints/left-by-a-stale-coordinator", "");
        Write(Guid.NewGuid(), 0..4);

        _store.Cleaner.Sweep(DateTime.UtcNow, []);
        Assert.Equal(kept.Length + 3, Files().Length);
        _store.Cleaner.Sweep(DateTime.UtcNow.AddDays(8), []);
        Assert.Equal(kept, Files());

        string[] Files() => [.. Directory.GetFiles(_scratch["store"], "*", SearchOption.AllDirectories).Order()];
    }

    public void Dispose() => _scratch.Dispose();

    private void Write(Guid upload, Range range) =>
        _store.Uploads.Write(upload, range.Start.Value, Contents[range], XxHash3.HashToUInt64(Contents.AsSpan(range)));

    private string Upload(string name)
    {
        var upload = Guid.NewGuid();
        Write(upload, ..);
        return _store.Uploads.Commit(upload, name, Sha256);
    }
}
