namespace DistOpt.Data.Readers.Formats;

/// <summary>Walks a struct in Thrift's compact protocol, in which Parquet writes its footer and page headers.</summary>
internal sealed class Thrift(BinaryReader bytes)
{
    private const int Deepest = 16;

    private readonly Dictionary<int, long> _numbers = [];

    /// <summary>
    /// Its numbers and booleans, each under its field's number plus, in a nested struct, ten times that of the struct. Throws if the
    /// struct is malformed or has no end.
    /// </summary>
    public static Dictionary<int, long> ReadStruct(BinaryReader bytes)
    {
        var thrift = new Thrift(bytes);
        thrift.ReadFields(0, 0);
        return thrift._numbers;
    }

    private void ReadFields(int prefix, int depth)
    {
        for (int field = 0, head; (head = bytes.ReadByte()) != 0;)
        {
            field = head >> 4 == 0 ? (int)ReadZigzag() : field + (head >> 4);
            if (((head & 15) is 1 or 2 ? head & 1 : ReadValue(head & 15, prefix + field, depth)) is long number && depth < 2)
            {
                _numbers[prefix + field] = number;
            }
        }
    }

    private long? ReadValue(int type, int key, int depth)
    {
        switch (depth < Deepest ? type : 0)
        {
            case 1 or 2 or 3:
                return bytes.ReadByte();
            case 4 or 5 or 6:
                return ReadZigzag();
            case 7:
                return bytes.ReadInt64();
            case 8:
                bytes.BaseStream.Seek((uint)bytes.Read7BitEncodedInt(), SeekOrigin.Current);
                return null;
            case 9 or 10:
                int head = bytes.ReadByte();
                for (uint count = (uint)(head >> 4 == 15 ? bytes.Read7BitEncodedInt() : head >> 4); count > 0; count--)
                {
                    ReadValue(head & 15, key, depth + 1);
                }

                return null;
            case 12:
                ReadFields(10 * key, depth + 1);
                return null;
            default:
                throw new InvalidDataException("Its metadata is damaged");
        }
    }

    private long ReadZigzag()
    {
        long bits = bytes.Read7BitEncodedInt64();
        return (bits >>> 1) ^ -(bits & 1);
    }
}
