using System.Buffers.Binary;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Data.Readers.Columnar;

/// <summary>
/// Checks that the fields of an Arrow schema form a shallow tree. They are FlatBuffers, which refer to one another by offsets that
/// Arrow's .NET library follows unchecked, so a field that is its own child would overflow the stack and end the whole process.
/// </summary>
internal sealed class FeatherNesting(byte[] buffer)
{
    // The numbers of the tables' members, from Arrow's Message.fbs, File.fbs and Schema.fbs.
    private const int SchemaOfMessage = 2;
    private const int SchemaOfFooter = 1;
    private const int FieldsOfSchema = 1;
    private const int ChildrenOfField = 5;

    private const int Continuation = -1;

    private int _fields;

    /// <summary>Throws if they do not, or if an offset leads outside the schema.</summary>
    public static void Check(InputFile file, bool isStream)
    {
        using var bytes = new BinaryReader(file.OpenRead());
        long lengthAt = isStream ? (bytes.ReadInt32() == Continuation ? sizeof(int) : 0) : file.Length - sizeof(int) - "ARROW1".Length;
        bytes.BaseStream.Position = lengthAt;
        int length = bytes.ReadInt32();
        if (length <= 0 || length > file.Length)
        {
            throw new InvalidDataException("Its schema is missing, as when a file is cut short");
        }

        bytes.BaseStream.Position = isStream ? lengthAt + sizeof(int) : lengthAt - length;
        var nesting = new FeatherNesting(bytes.ReadBytes(length));
        int? schema = nesting.Member(nesting.Follow(0), isStream ? SchemaOfMessage : SchemaOfFooter);
        nesting.Visit(nesting.Member(schema ?? throw new InvalidDataException("It has no schema"), FieldsOfSchema), depth: 1);
    }

    private void Visit(int? fields, int depth)
    {
        Limits.CheckSchemaDepth(depth);
        for (int i = 0; fields is int list && i < Int32At(list); i++)
        {
            // In a tree each field takes up bytes of its own.
            if (++_fields > buffer.Length + Limits.SchemaNesting)
            {
                throw new InvalidDataException("Its schema is damaged");
            }

            Visit(Member(Follow(list + (sizeof(int) * (i + 1))), ChildrenOfField), depth + 1);
        }
    }

    // A table starts with the distance back to a list of two sizes and then its members' places, with 0 for an absent one.
    private int? Member(int table, int number)
    {
        int places = table - Int32At(table), entry = sizeof(short) * (2 + number);
        return entry < Int16At(places) && Int16At(places + entry) is not 0 and int place ? Follow(table + place) : null;
    }

    private int Follow(int at) => at + Int32At(at);

    private int Int32At(int at) => BinaryPrimitives.ReadInt32LittleEndian(Bytes(at, sizeof(int)));

    private int Int16At(int at) => BinaryPrimitives.ReadInt16LittleEndian(Bytes(at, sizeof(short)));

    private ReadOnlySpan<byte> Bytes(int at, int length) =>
        at >= 0 && at <= buffer.Length - length ? buffer.AsSpan(at, length) : throw new InvalidDataException("Its schema is damaged");
}
