using System.IO.Compression;

namespace DistOpt.Data.Readers.Files;

/// <summary>Unpacks gzip, and refuses a file that is damaged, cut short or a bomb.</summary>
internal sealed class GzipReader : ReadOnlyStream
{
    private readonly string _name;
    private readonly Stream _packed;
    private readonly GZipStream _unpacked;
    private long _total;

    public GzipReader(string name, Stream packed)
    {
        (_name, _packed) = (name, packed);
        _unpacked = new GZipStream(new Padded(packed), CompressionMode.Decompress);
    }

    public override int Read(Span<byte> buffer)
    {
        try
        {
            int read = _unpacked.Read(buffer);
            Limits.CheckExpansion(_name, _packed.Position, _total += read);
            return read;
        }
        catch (InvalidDataException failure)
        {
            throw new InputException($"{_name} is a gzip file that is damaged or cut short. Copy or download it again.", failure);
        }
    }

    protected override void Dispose(bool disposing)
    {
        _unpacked.Dispose();
        _packed.Dispose();
        base.Dispose(disposing);
    }

    // GZipStream takes the end of its input for the end of the data. So two bytes follow the file: after a whole member they
    // are ignored, while a member that was cut short swallows them and asks for more.
    private sealed class Padded(Stream packed) : ReadOnlyStream
    {
        private bool _padded;

        public override int Read(Span<byte> buffer)
        {
            if (packed.Read(buffer) is > 0 and int read)
            {
                return read;
            }

            if (_padded)
            {
                throw new InvalidDataException("The last member has no end.");
            }

            _padded = true;
            buffer[..2].Fill(0xFF);
            return 2;
        }
    }
}
