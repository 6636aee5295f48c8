using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.Types;
using ParquetSharp;

namespace DistOpt.Data.Readers.Columnar;

/// <summary>
/// A row group's column of plain numbers, decoded straight into the caller's memory. Arrow's reader would give the same arrays, but
/// Arrow's .NET library reports each as memory pressure, and the collections which that forces take a sixth of the time.
/// </summary>
internal abstract class ParquetNumbers(ColumnReader reader) : IDisposable
{
    /// <summary>The most room that a value takes.</summary>
    public const int ValueBytes = sizeof(double);

    public bool HasMore => reader.HasNext;

    public static bool CanRead(IArrowType type, ColumnDescriptor column) =>
        column is { MaxRepetitionLevel: 0, MaxDefinitionLevel: <= 1 }
        && (type.TypeId, column.PhysicalType) is (ArrowTypeId.Double, PhysicalType.Double) or (ArrowTypeId.Float, PhysicalType.Float)
            or (ArrowTypeId.Int64, PhysicalType.Int64) or (ArrowTypeId.Int32, PhysicalType.Int32);

    /// <summary>Takes over a reader of a column that <see cref="CanRead"/>.</summary>
    public static ParquetNumbers Over(ColumnReader reader) => reader switch
    {
        ColumnReader<double> typed => new Typed<double>(typed, DoubleType.Default),
        ColumnReader<float> typed => new Typed<float>(typed, FloatType.Default),
        ColumnReader<long> typed => new Typed<long>(typed, Int64Type.Default),
        _ => new Typed<int>((ColumnReader<int>)reader, Int32Type.Default),
    };

    /// <summary>The next rows, as an array whose values lie in <paramref name="memory"/>.</summary>
    public abstract IArrowArray Read(int rows, Memory<byte> memory);

    public void Dispose() => reader.Dispose();

    private sealed class Typed<T>(ColumnReader<T> typed, IArrowType type) : ParquetNumbers(typed)
        where T : unmanaged
    {
        private readonly bool _isOptional = typed.ColumnDescriptor.MaxDefinitionLevel > 0;

        public override IArrowArray Read(int rows, Memory<byte> memory)
        {
            memory = memory[..(rows * Unsafe.SizeOf<T>())];
            Span<T> values = MemoryMarshal.Cast<byte, T>(memory.Span);
            short[] levels = ArrayPool<short>.Shared.Rent(rows);
            int present = ReadValues(levels.AsSpan(0, rows), values);
            ArrowBuffer validity = present == rows ? ArrowBuffer.Empty : new(Spread(levels.AsSpan(0, rows), values, present));
            ArrayPool<short>.Shared.Return(levels);
            return ArrowArrayFactory.BuildArray(new ArrayData(type, rows, rows - present, 0, [validity, new ArrowBuffer(memory)]));
        }

        // Moves each value to its row, and gives a bit for each row that has one.
        [MethodImpl(Jit.Hot)]
        private static byte[] Spread(ReadOnlySpan<short> levels, Span<T> values, int present)
        {
            byte[] bits = new byte[(levels.Length + 7) / 8];
            for (int row = levels.Length - 1; row >= 0; row--)
            {
                values[row] = levels[row] == 1 ? values[--present] : default;
                bits[row >> 3] |= (byte)((levels[row] == 1 ? 1 : 0) << (row & 7));
            }

            return bits;
        }

        // A row's definition level is 1 if it has a value. The values come with no gaps, and at most a page in a call.
        private int ReadValues(Span<short> levels, Span<T> values)
        {
            int present = 0;
            for (int row = 0; row < levels.Length;)
            {
                int read = (int)typed.ReadBatch(levels.Length - row, levels[row..], [], values[present..], out long found);
                if (read == 0 || found != (_isOptional ? levels.Slice(row, read).Count((short)1) : read))
                {
                    throw new InvalidDataException("The column has fewer values than its row group has rows");
                }

                (row, present) = (row + read, present + (int)found);
            }

            return present;
        }
    }
}
