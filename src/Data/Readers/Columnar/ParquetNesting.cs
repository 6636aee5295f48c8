using System.Buffers.Binary;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Data.Readers.Columnar;

/// <summary>
/// Checks how deep a Parquet file's schema nests. Arrow builds the schema by unbounded recursion, and a stack overflow would end the
/// whole process. The footer is a struct in Thrift's compact protocol, whose schema is a tree listed in depth-first order.
/// </summary>
internal sealed class ParquetNesting(BinaryReader footer)
{
    private const int SchemaField = 2;
    private const int ChildCountField = 5;

    private enum Kind
    {
        Stop, True, False, Byte, Int16, Int32, Int64, Double, Binary, List, Set, Map, Struct, Uuid,
    }

    /// <summary>Throws <see cref="InvalidDataException"/> if it nests too deep, or has no whole footer.</summary>
    public static void Check(InputFile file)
    {
        Span<byte> tail = stackalloc byte[8];
        using Stream bytes = file.OpenRead(Math.Max(file.Length - tail.Length, 0), file.Length);
        bytes.ReadExactly(tail);
        long start = file.Length - tail.Length - BinaryPrimitives.ReadUInt32LittleEndian(tail);
        if (!tail.EndsWith("PAR1"u8) || start < 0)
        {
            throw new InvalidDataException("Its footer is missing, as when a file is cut short");
        }

        bytes.Position = start;
        using var buffered = new BinaryReader(new BufferedStream(bytes, 1 << 16));
        var nesting = new ParquetNesting(buffered);
        nesting.ReadStruct(depth: 0, (SchemaField, Kind.List), nesting.ReadSchema);
    }

    // Skips all its members but the wanted one.
    private void ReadStruct(int depth, (long Field, Kind Kind)? wanted = null, Action? read = null)
    {
        long field = 0;
        for (int head; (Kind)((head = footer.ReadByte()) & 15) is not Kind.Stop and Kind kind;)
        {
            field = head >> 4 == 0 ? Signed() : field + (head >> 4);
            if ((field, kind) == wanted)
            {
                read!();
            }
            else
            {
                Skip(kind, depth);
            }
        }
    }

    private void ReadSchema()
    {
        // For each group above the next element, how many of its children are still to come.
        var open = new Stack<long>();
        for (long elements = ListLength(out _); elements > 0; elements--)
        {
            if (open.TryPop(out long siblings))
            {
                open.Push(siblings - 1);
            }

            int children = 0;
            ReadStruct(depth: 0, (ChildCountField, Kind.Int32), () => children = (int)Signed());
            open.Push(children);
            Limits.CheckSchemaDepth(open.Count);
            while (open.TryPeek(out long left) && left <= 0)
            {
                open.Pop();
            }
        }
    }

    private void Skip(Kind kind, int depth)
    {
        Limits.CheckSchemaDepth(depth);
        switch (kind)
        {
            case Kind.True or Kind.False:
                break;
            case Kind.Int16 or Kind.Int32 or Kind.Int64:
                footer.Read7BitEncodedInt64();
                break;
            case Kind.Byte or Kind.Double or Kind.Uuid or Kind.Binary:
                long length = kind switch { Kind.Byte => 1, Kind.Double => 8, Kind.Uuid => 16, _ => footer.Read7BitEncodedInt64() };
                for (; length > 0; length--)
                {
                    footer.ReadByte();
                }

                break;
            case Kind.List or Kind.Set:
                for (long items = ListLength(out Kind item); items > 0; items--)
                {
                    // A field holds a boolean in its kind, but a list has a byte for each.
                    Skip(item is Kind.True or Kind.False ? Kind.Byte : item, depth + 1);
                }

                break;
            case Kind.Struct:
                ReadStruct(depth + 1);
                break;
            default:
                throw new InvalidDataException("Its footer is damaged");
        }
    }

    private long ListLength(out Kind item)
    {
        int head = footer.ReadByte();
        item = (Kind)(head & 15);
        return head >> 4 == 15 ? footer.Read7BitEncodedInt64() : head >> 4;
    }

    private long Signed()
    {
        long zigzag = footer.Read7BitEncodedInt64();
        return (zigzag >>> 1) ^ -(zigzag & 1);
    }
}
