using Apache.Arrow;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using DistOpt.Data.Datasets;
using ParquetSharp;

namespace DistOpt.Data.Tests;

/// <summary>Damage that a few random bytes seldom do to Parquet and Feather.</summary>
public sealed class ColumnarGuardTests : Workbench
{
    [Fact]
    public void A_parquet_schema_that_would_overflow_the_stack_is_refused()
    {
        // In Thrift: a root and 200,000 groups, each with one child, and then a column.
        byte[] group = [0x35, 0, 0x18, 1, (byte)'g', 0x15, 2, 0];
        byte[] footer =
        [
            0x15, 2, 0x19, 0xFC, 0xC2, 0x9A, 0x0C, .. Enumerable.Repeat(group, 200_001).SelectMany(bytes => bytes),
            0x15, 2, 0x25, 0, 0x18, 1, (byte)'y', 0, 0x16, 0, 0x19, 0x0C, 0,
        ];

        Refuses(
            () => Load(new DataSpec([Save([.. "PAR1"u8, .. footer, .. BitConverter.GetBytes(footer.Length), .. "PAR1"u8])], "y")), "nest");
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void An_arrow_field_that_is_its_own_child_is_refused(bool isStream)
    {
        var record = new StructType([new Field("a", Int32Type.Default, nullable: true)]);
        byte[] whole = Written(stream =>
        {
            var schema = new Schema([new Field("s", record, nullable: true)], null);
            using ArrowStreamWriter writer =
                isStream ? new ArrowStreamWriter(stream, schema, leaveOpen: true) : new ArrowFileWriter(stream, schema, leaveOpen: true);
            writer.WriteStart();
            writer.WriteEnd();
        });

        // Every short offset in turn is made to point at every place shortly before it, the parent field among them.
        List<string> messages = [];
        for (int at = 8; at < whole.Length - 16; at += 4)
        {
            for (int back = 4; back <= 64 && BitConverter.ToInt32(whole, at) is 4 or 8 or 12 or 16 or 20 or 24; back += 4)
            {
                byte[] bytes = [.. whole];
                BitConverter.GetBytes(-back).CopyTo(bytes, at);
                messages.Add(Assert.Throws<InputException>(() => Load(new DataSpec([Save(bytes)], "y"))).Message);
            }
        }

        Says(messages, "nest");
    }

    [Fact]
    public void A_damaged_column_is_named_and_fails_only_a_job_that_needs_it()
    {
        byte[] bytes = Written(stream =>
        {
            using var file =
                new ParquetFileWriter(stream, [new Column<int>("broken"), new Column<int>("x"), new Column<int>("y")], leaveOpen: true);
            using RowGroupWriter group = file.AppendRowGroup();
            for (int column = 0; column < 3; column++)
            {
                using LogicalColumnWriter<int> values = group.NextColumn().LogicalWriter<int>();
                values.WriteBatch([0, 1, 1, 0]);
            }

            file.Close();
        });
        bytes.AsSpan(6, 8).Fill(0xFF);
        var data = new DataSpec([Save(bytes)], "y");

        Refuses(() => Load(data), "column 'broken'", "data.ignore");
        Assert.Equal(["x"], Load(data with { Ignore = ["broken"] }).Encoder.ColumnNames);
    }
}
