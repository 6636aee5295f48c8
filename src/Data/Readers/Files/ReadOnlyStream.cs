namespace DistOpt.Data.Readers.Files;

/// <summary>A stream that needs only its reading written and, if it can seek, its length.</summary>
internal abstract class ReadOnlyStream : Stream
{
    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position { get; set; }

    public abstract override int Read(Span<byte> buffer);

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override long Seek(long offset, SeekOrigin origin)
    {
        offset += origin == SeekOrigin.Begin ? 0 : origin == SeekOrigin.End ? Length : Position;
        return Position = !CanSeek ? throw new NotSupportedException()
            : offset < 0 ? throw new IOException("The file is too short")
            : offset;
    }

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override void Flush()
    {
    }
}
