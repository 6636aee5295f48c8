using System.Buffers.Binary;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Data.Readers.Formats;

/// <summary>
/// A Parquet file whose footer has been walked, and is followed by zeros. Parquet.Net loops for ever if damage makes it run off
/// the end of the footer, whereas a zero ends any number or struct.
/// </summary>
internal sealed class ParquetFooterGuard : ReadOnlyStream
{
    private const int Padding = 4096;

    // The footer's length, then "PAR1".
    private const int Trailer = 8;

    private readonly Stream _file;
    private readonly long _footerEnd;
    private readonly byte[] _tail = new byte[Padding + Trailer];

    public ParquetFooterGuard(InputFile file)
    {
        _file = file.OpenRead();
        _footerEnd = _file.Seek(-Trailer, SeekOrigin.End);
        Span<byte> trailer = _tail.AsSpan(Padding);
        _file.ReadExactly(trailer);
        if (!trailer.EndsWith("PAR1"u8))
        {
            throw new InvalidDataException("It is cut short or encrypted");
        }

        uint length = BinaryPrimitives.ReadUInt32LittleEndian(trailer);
        BinaryPrimitives.WriteUInt32LittleEndian(trailer, length + Padding);
        using var footer = new BinaryReader(new BufferedStream(file.OpenRead()));
        footer.BaseStream.Seek(_footerEnd - length, SeekOrigin.Begin);
        Thrift.ReadStruct(footer);
    }

    public override bool CanSeek => true;

    public override long Length => _footerEnd + _tail.Length;

    public override int Read(Span<byte> buffer)
    {
        int read = (int)Math.Min(buffer.Length, (Position < _footerEnd ? _footerEnd : Length) - Position);
        if (Position < _footerEnd)
        {
            _file.Position = Position;
            read = _file.Read(buffer[..read]);
        }
        else if (Position < Length)
        {
            _tail.AsSpan((int)(Position - _footerEnd), read).CopyTo(buffer);
        }
        else if (!buffer.IsEmpty)
        {
            // A damaged page header would loop in the same way.
            throw new EndOfStreamException("It ends too soon");
        }

        Position += Math.Max(read, 0);
        return Math.Max(read, 0);
    }

    protected override void Dispose(bool disposing)
    {
        _file.Dispose();
        base.Dispose(disposing);
    }
}
