using System.Buffers;
using System.IO.Hashing;
using System.IO.MemoryMappedFiles;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Core;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rows;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets;

/// <summary>A shard's rows, valid until disposed. They are mapped, not loaded, so the system can page them out.</summary>
internal sealed unsafe class MappedShard : IDisposable
{
    private static readonly Section[] RowWise = [Section.Dense, Section.Codes, .. RowColumn.All.Select(column => column.Section)];

    private readonly MemoryMappedViewAccessor _view;
    private readonly byte* _start;
    private readonly ShardHeader _header;
    private int _disposed;

    private MappedShard(FileStream file, ShardHeader header)
    {
        using var map = MemoryMappedFile.CreateFromFile(
            file, null, 0, MemoryMappedFileAccess.Read, HandleInheritability.None, leaveOpen: true);
        (_view, _header) = (map.CreateViewAccessor(0, 0, MemoryMappedFileAccess.Read), header);
        _view.SafeMemoryMappedViewHandle.AcquirePointer(ref _start);
    }

    public ShardRows Rows { get; private set; } = null!;

    public long Bytes => _header.FileLength;

    /// <summary>
    /// Reads the whole file once, to check it. Throws <see cref="InputException"/> if it is gone, damaged or too new.
    /// </summary>
    public static MappedShard Open(string path, ulong checksum, FeatureLayout layout, int strata)
    {
        using FileStream file = File.Exists(path)
            ? new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.Read | FileShare.Delete, bufferSize: 0)
            : throw Damaged(path);
        ShardHeader header = default;
        file.ReadAtLeast(
            MemoryMarshal.AsBytes(new Span<ShardHeader>(ref header)), ShardHeader.Alignment, throwOnEndOfStream: false);
        if (header is { Magic: ShardHeader.ExpectedMagic, Version: > ShardHeader.CurrentVersion })
        {
            throw new InputException(
                $"{MessageText.Printable(path)} was written by a newer DistOpt (shard format {header.Version}). Upgrade to read it.");
        }

        bool fits = header.Layout == layout && header.Strata == strata
            && Enumerable.Range(0, ShardHeader.Sections).All(section => header.Count((Section)section) is >= 0 and <= int.MaxValue)
            && header.FileLength == file.Length;
        MappedShard shard = fits ? new MappedShard(file, header) : throw Damaged(path);
        if (shard.Checksum() != checksum || !shard.TryBind())
        {
            shard.Dispose();
            throw Damaged(path);
        }

        return shard;
    }

    /// <summary>
    /// Has the system fetch just these rows. Left to itself it reads up to megabytes around each page that is missing,
    /// which in scarce memory pushes out what the next mini-batch needs.
    /// </summary>
    public void Expect(int first, int count)
    {
        FeatureRows rows = Rows.Features;
        foreach (Section section in RowWise)
        {
            int width = (int)(_header.Count(section) / Math.Max(_header.Rows, 1));
            Paging.Fetch(new ReadOnlySpan<int>((int*)(_start + _header.Offset(section)) + (first * width), count * width));
        }

        if (!rows.SparseStarts.IsEmpty)
        {
            ReadOnlySpan<int> starts = rows.SparseStarts.Span.Slice(first, count + 1);
            Paging.Fetch(starts);
            Paging.Fetch(rows.SparseIndices.Span[starts[0]..starts[^1]]);
            Paging.Fetch(rows.SparseValues.Span[starts[0]..starts[^1]]);
        }
    }

    /// <summary>A section in which each row has the same number of values, if any.</summary>
    public ReadOnlyMemory<T> Column<T>(Section section)
        where T : unmanaged =>
        _header.Count(section) * sizeof(int) % Math.Max((long)_header.Rows * sizeof(T), 1) == 0
            ? Slice<T>(section)
            : throw new ArgumentException("The section does not fit the rows.", nameof(section));

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _disposed, 1) == 0)
        {
            _view.SafeMemoryMappedViewHandle.ReleasePointer();
            _view.Dispose();
        }
    }

    private static InputException Damaged(string path) =>
        new($"The shard file {MessageText.Printable(path)} is missing or damaged. Start the job afresh to read the data again.");

    private ulong Checksum()
    {
        const int Step = 1 << 20;
        XxHash3[] hashes = ShardHeader.NewHashes();
        for (int section = 0; section < hashes.Length; section++)
        {
            ReadOnlySpan<int> rest = Slice<int>((Section)section).Span;
            while (Math.Min(Step, rest.Length) is > 0 and int count)
            {
                hashes[section].Append(MemoryMarshal.AsBytes(rest[..count]));
                rest = rest[count..];
            }
        }

        return _header.Checksum(hashes);
    }

    // A checksum guards against accidents only. The kernels trust offsets and indices, so those are checked as well.
    private bool TryBind()
    {
        try
        {
            var features = new FeatureRows(
                _header.Layout, _header.Rows, Slice<float>(Section.Dense), Slice<int>(Section.Codes),
                Slice<int>(Section.SparseStarts), Slice<int>(Section.SparseIndices), Slice<float>(Section.SparseValues));
            var rows = new ShardRows(features, Slice<int>(Section.StratumStarts).ToArray(), Weights: default)
            {
                SliceStarts = _header.Count(Section.SliceStarts) > 0 ? Slice<int>(Section.SliceStarts).ToArray() : null,
            };
            Rows = RowColumn.All.Aggregate(rows, (bound, column) => column.Bind(bound, this));
            return FeatureRows.Ascends(Rows.StratumStarts, _header.Rows) && (Rows.SliceStarts is null || SlicesFit(Rows.SliceStarts));
        }
        catch (ArgumentException)
        {
            return false;
        }
    }

    private bool SlicesFit(int[] starts) =>
        starts.Length == (_header.Strata * ShardRows.Slices) + 1 && FeatureRows.Ascends(starts, _header.Rows)
        && starts.Where((_, slice) => slice % ShardRows.Slices == 0).SequenceEqual(Rows.StratumStarts);

    private ReadOnlyMemory<T> Slice<T>(Section section)
        where T : unmanaged =>
        new Window<T>(this, (T*)(_start + _header.Offset(section)), (int)(_header.Count(section) * sizeof(int) / sizeof(T))).Memory;

    private sealed class Window<T>(MappedShard shard, T* start, int length) : MemoryManager<T>
        where T : unmanaged
    {
        private T* Start => shard._disposed == 0 ? start : throw new ObjectDisposedException(nameof(MappedShard));

        [MethodImpl(Lanes.Hot)]
        public override Span<T> GetSpan() => new(Start, length);

        public override MemoryHandle Pin(int elementIndex = 0) => new(Start + elementIndex);

        public override void Unpin()
        {
        }

        protected override void Dispose(bool disposing)
        {
        }
    }
}
