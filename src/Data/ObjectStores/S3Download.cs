using System.Collections;
using DistOpt.Data.Storage;
using Microsoft.Win32.SafeHandles;

namespace DistOpt.Data.ObjectStores;

/// <summary>A scratch file as long as an object, whose blocks are fetched when they are first needed. Safe on any thread.</summary>
internal sealed class S3Download
{
    private const int BlockBytes = 1 << 18;
    private const int MostBlocksAhead = 32;

    private readonly Action<long, long, Stream> _copy;
    private readonly SafeFileHandle _handle;
    private readonly long _length;
    private readonly BitArray _present;
    private readonly Lock _gate = new();

    /// <param name="length">The object's.</param>
    /// <param name="copy">Copies its bytes from a start to an end.</param>
    public S3Download(long length, Action<long, long, Stream> copy)
    {
        _copy = copy;
        _length = length;
        _present = new BitArray(BlocksIn(length));
        File = TemporaryFile.Create(Path.GetTempPath());
        File.SetLength(length);
        _handle = File.SafeFileHandle;
    }

    /// <summary>The caller closes it.</summary>
    public FileStream File { get; }

    /// <summary>Kept because the library that asked for the bytes may report it as damage to the file.</summary>
    public Exception? Failure { get; private set; }

    /// <summary>Makes sure that these bytes are in the file. It may fetch further ones, up to <paramref name="limit"/>.</summary>
    public void Fetch(long offset, int count, long limit)
    {
        int needed = BlocksIn(Math.Min(offset + count, limit)), allowed = BlocksIn(limit);
        lock (_gate)
        {
            for (int block = (int)Math.Min(offset / BlockBytes, needed); block < needed; block++)
            {
                if (!_present[block])
                {
                    FetchRun(block, Math.Min(block + Math.Clamp(Math.Max(needed - block, RunBefore(block)), 1, MostBlocksAhead), allowed));
                }
            }
        }
    }

    private static int BlocksIn(long bytes) => (int)((bytes + BlockBytes - 1) / BlockBytes);

    // A reader that has gone through this many blocks in order will probably go through as many more.
    private int RunBefore(int block)
    {
        int run = 0;
        while (run < Math.Min(block, MostBlocksAhead) && _present[block - run - 1])
        {
            run++;
        }

        return run;
    }

    private void FetchRun(int first, int limit)
    {
        int end = first;
        while (end < limit && !_present[end])
        {
            end++;
        }

        long start = (long)first * BlockBytes, stop = Math.Min((long)end * BlockBytes, _length);
        try
        {
            using var bytes = new MemoryStream((int)(stop - start));
            _copy(start, stop, bytes);
            RandomAccess.Write(_handle, bytes.GetBuffer().AsSpan(0, (int)bytes.Length), start);
        }
        catch (Exception failure)
        {
            Failure = failure;
            throw;
        }

        for (int block = first; block < end; block++)
        {
            _present[block] = true;
        }
    }
}
