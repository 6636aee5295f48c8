using System.IO.Hashing;
using DistOpt.Core;
using DistOpt.Data.ObjectStores;
using DistOpt.Data.Storage;
using Microsoft.Win32.SafeHandles;

namespace DistOpt.Data.Readers.Files;

/// <summary>A file's bytes, to be read as often as needed. What comes through a pipe is first copied to a scratch file.</summary>
internal sealed class InputFile : IDisposable
{
    private readonly FileStream _stream;
    private InputFile? _copy;

    private InputFile(string path, FileStream stream, bool isCopy) => (Path, _stream, IsCopy) = (path, stream, isCopy);

    public string Path { get; }

    /// <summary>Whether the original cannot be opened again.</summary>
    public bool IsCopy { get; }

    public long Length => _stream.Length;

    /// <summary>An object's ETag when it was opened, or a file's present length and time of change. Null for a copy.</summary>
    public string? Version =>
        ETag ?? (IsCopy ? null : FormattableString.Invariant($"{Length} {File.GetLastWriteTimeUtc(_stream.SafeFileHandle).Ticks}"));

    /// <summary>Why part of an object in a bucket could not be fetched, if so.</summary>
    public Exception? FetchFailure => Download?.Failure;

    /// <summary>For an object in a bucket: fetches each part of the file before it is read.</summary>
    private S3Download? Download { get; init; }

    private string? ETag { get; init; }

    public static InputFile Open(string path)
    {
        if (S3Address.Matches(path))
        {
            (S3Download download, string tag) = S3Files.Open(path);
            return new InputFile(path, download.File, isCopy: false) { Download = download, ETag = tag };
        }

        try
        {
            if (path == FilePatterns.StandardInput)
            {
                return Copy("standard input", Console.OpenStandardInput());
            }

            var stream =
                new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
            return stream.CanSeek ? new InputFile(path, stream, isCopy: false) : Copy(path, stream);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"Cannot read {MessageText.Printable(path)}: {MessageText.Printable(failure.Message)}", failure);
        }
    }

    /// <summary>Reads the stream to its end, and closes it.</summary>
    public static InputFile Copy(string path, Stream source)
    {
        using (source)
        {
            return Create(path, source.CopyTo);
        }
    }

    /// <summary>A scratch file that stands in for the one at this path.</summary>
    public static InputFile Create(string path, Action<Stream> write)
    {
        FileStream copy = TemporaryFile.Create(System.IO.Path.GetTempPath());
        try
        {
            write(copy);
            return new InputFile(path, copy, isCopy: true);
        }
        catch
        {
            copy.Dispose();
            throw;
        }
    }

    /// <summary>A stream with a position of its own.</summary>
    public Stream OpenRead() => new View(_stream, _stream.Length, Download);

    /// <summary>A stream that stands at <paramref name="start"/>, and ends at <paramref name="end"/>.</summary>
    public Stream OpenRead(long start, long end) => new View(_stream, end, Download) { Position = start };

    /// <summary>The first bytes of a stream, which is then closed.</summary>
    public static Span<byte> Head(Stream bytes, int count)
    {
        using var reader = new BinaryReader(bytes);
        return reader.ReadBytes(count);
    }

    public string Hash(CancellationToken cancellation)
    {
        var hash = new XxHash128();
        using Stream bytes = OpenRead();
        byte[] buffer = new byte[1 << 16];
        for (int read; (read = bytes.Read(buffer)) > 0;)
        {
            cancellation.ThrowIfCancellationRequested();
            hash.Append(buffer.AsSpan(0, read));
        }

        return $"xxh128:{Convert.ToHexStringLower(hash.GetCurrentHash())}";
    }

    /// <summary>Keeps a copy that was made of this file until the next is made, or this file is closed.</summary>
    public InputFile? Own(InputFile? copy)
    {
        _copy?.Dispose();
        return _copy = copy;
    }

    public void Dispose()
    {
        _copy?.Dispose();
        _stream.Dispose();
    }

    private sealed class View(FileStream file, long end, S3Download? download) : ReadOnlyStream
    {
        private readonly SafeFileHandle _handle = file.SafeFileHandle;

        public override bool CanSeek => true;

        public override long Length => end;

        public override int Read(Span<byte> buffer)
        {
            download?.Fetch(Position, buffer.Length, end);
            int read = RandomAccess.Read(_handle, buffer[..(int)Math.Clamp(end - Position, 0, buffer.Length)], Position);
            Position += read;
            return read;
        }
    }
}
