using DistOpt.Data.Storage;
using DistOpt.Training.Checkpoints;

namespace DistOpt.Cluster.Tests;

public sealed class CheckpointTests : IDisposable
{
    private readonly Scratch _scratch = new();

    private string Newest => Directory.GetFiles(_scratch.Root).Max()!;

    [Fact]
    public void Two_are_kept_and_any_damage_to_the_newest_brings_back_the_one_before()
    {
        CheckpointFolder folder = Folder();
        Assert.Null(folder.LoadNewest());
        Array.ForEach<byte[]>([[1], [2], [3, 3]], folder.Save);
        Assert.Equal(2, Directory.GetFiles(_scratch.Root).Length);
        Assert.Equal([3, 3], Folder().LoadNewest());

        byte[] whole = File.ReadAllBytes(Newest);
        for (int i = 0; i < whole.Length; i++)
        {
            foreach (byte[] damaged in (byte[][])[whole[..i], [.. whole[..i], (byte)(whole[i] ^ 2), .. whole[(i + 1)..]]])
            {
                File.WriteAllBytes(Newest, damaged);
                Assert.Equal([2], folder.LoadNewest());
                Assert.Equal([Newest], folder.Damaged);
            }
        }

        // The next save must keep the whole one, not the damaged one.
        folder.Save([4]);
        File.WriteAllBytes(Newest, []);
        Assert.Equal([2], Folder().LoadNewest());
    }

    [Fact]
    public void A_stale_coordinator_is_fenced_off()
    {
        CheckpointFolder stale = Folder(epoch: 9), successor = Folder(epoch: 10);
        stale.Save([1]);
        successor.Save([.. successor.LoadNewest()!, 2]);
        Assert.Throws<FencedException>(() => stale.Save([7]));
        Assert.Equal([1, 2], Folder(epoch: 11).LoadNewest());
    }

    [Fact]
    public void Another_jobs_checkpoint_and_a_newer_format_are_refused()
    {
        Folder().Save([1]);
        Assert.Contains(
            "has changed", Assert.Throws<InputException>(new CheckpointFolder(_scratch.Root, "other").LoadNewest).Message);
        AtomicFile.Write(Newest, file => CheckpointFormat.Write(file, "job", [1], CheckpointFormat.CurrentVersion + 1));
        Assert.Contains("newer DistOpt", Assert.Throws<InputException>(Folder().LoadNewest).Message);
    }

    [Fact]
    public void Version_1_is_read_whole_and_known_to_be_of_an_earlier_method()
    {
        var folder = new CheckpointFolder(Checkout.PathOf("tests/Cluster.Tests/Fixtures/checkpoints-v1"), "job");

        Assert.Null(folder.LoadNewest());
        Assert.True(folder.IsOfEarlierMethod);
        Assert.Empty(folder.Damaged);
    }

    public void Dispose() => _scratch.Dispose();

    private CheckpointFolder Folder(long epoch = 0) => new(_scratch.Root, "job", epoch);
}
