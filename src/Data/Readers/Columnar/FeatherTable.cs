using System.Buffers;
using Apache.Arrow;
using Apache.Arrow.Compression;
using Apache.Arrow.Ipc;
using Apache.Arrow.Memory;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Data.Readers.Columnar;

/// <summary>Arrow's own format, as a file (Feather 2) or as a stream. Memory holds the batches that are being read.</summary>
internal sealed class FeatherTable : ArrowTable
{
    private readonly InputFile _file;
    private readonly bool _isStream;

    public FeatherTable(InputFile file, TableContext context, bool isStream)
        : base(context, isStream ? "an Arrow stream" : "Feather")
    {
        (_file, _isStream) = (file, isStream);
        using ArrowStreamReader reader = Guard(() =>
        {
            FeatherNesting.Check(file, isStream);
            return Open();
        });
        Adopt(Guard(() => reader.Schema ?? throw new InvalidDataException("It has no schema")));
    }

    protected override IEnumerable<string> Facts => [_isStream ? "Arrow stream" : "Feather"];

    protected override IEnumerable<ArrowBatch> Batches(int[] columns, TableRange? range)
    {
        using ArrowStreamReader reader = Open();
        long rows = 0;
        while (Guard(reader.ReadNextRecordBatch) is { } batch)
        {
            Limits.CheckExpansion(Name, _file.Length, rows += batch.Length);
            yield return new ArrowBatch(
                Guard(() => System.Array.ConvertAll(Places, IArrowArray? (place) => batch.Column(place))), batch.Length, null);
        }
    }

    private ArrowStreamReader Open()
    {
        (var memory, var codecs) = (new BoundedAllocator(Name, _file.Length), new CompressionCodecFactory());
        return _isStream
            ? new ArrowStreamReader(_file.OpenRead(), memory, codecs, leaveOpen: false)
            : new ArrowFileReader(_file.OpenRead(), memory, codecs, leaveOpen: false);
    }

    // Refuses the sizes that only a damaged file declares. The memory is managed, because batches share their dictionaries.
    private sealed class BoundedAllocator(string name, long fileBytes) : MemoryAllocator
    {
        protected override IMemoryOwner<byte> AllocateInternal(int length, out int bytesAllocated)
        {
            Limits.CheckExpansion(name, fileBytes, length);
            bytesAllocated = length;
            return new Owner(new byte[length]);
        }

        private sealed record Owner(Memory<byte> Memory) : IMemoryOwner<byte>
        {
            public void Dispose()
            {
            }
        }
    }
}
