using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rows;
using DistOpt.Data.Features;
using DistOpt.Data.Storage;
using Microsoft.Win32.SafeHandles;

namespace DistOpt.Data.Datasets.Shards;

/// <summary>
/// Writes one part's shard files in bounded memory, by a distribution sort. Each row is first appended to the bucket that holds
/// its final place; then each bucket, a few megabytes, is put in order in memory and written out.
/// </summary>
internal sealed class ShardWriter
{
    private const int BucketValues = 1 << 20;
    private const int BufferedValues = 1 << 23;

    // A bucket's records are read in a random order. The processor follows a long one by itself.
    private const int PrefetchDistance = 6;
    private const int MostPrefetchedValues = 128;

    // A record is these two numbers, the values of the layout's row sections, the dense values, the codes, the sparse indices and
    // the sparse values.
    private const int PlaceAt = 0;
    private const int EntriesAt = 1;
    private const int RowValuesAt = 2;

    private readonly int _head;
    private readonly ShardPlan _plan;
    private readonly FeatureLayout _layout;
    private readonly bool _sparse;
    private readonly Section[] _rowSections;
    private readonly int _profiles;
    private readonly Spool _spool;
    private readonly int _bucketRows;
    private readonly int _bufferValues;
    private readonly Bucket[][] _buckets;
    private readonly long[] _entries;

    /// <param name="plan">Where rows go.</param>
    /// <param name="encoder">What they hold.</param>
    /// <param name="layout">What else is stored of them.</param>
    /// <param name="spool">Where buckets wait.</param>
    public ShardWriter(ShardPlan plan, FeatureEncoder encoder, ShardLayout layout, Spool spool)
        : this(plan, encoder, layout, spool, plan.Shards, isPiece: false)
    {
    }

    private ShardWriter(ShardPlan plan, FeatureEncoder encoder, ShardLayout layout, Spool spool, int shardsHeld, bool isPiece)
    {
        _plan = plan;
        _layout = encoder.Layout;
        _sparse = encoder.Sparse is not null;
        (_rowSections, _profiles) = (layout.RowSections, layout.Profiles);
        _head = RowValuesAt + _rowSections.Sum(layout.WidthOf);
        _spool = spool;
        RefuseIfTooLarge(plan.Rows(0) * Math.Max(Math.Max(_layout.Dense, _layout.Coded), 2));
        _bucketRows = isPiece ? int.MaxValue : (int)Math.Max(BucketValues / (_head + layout.Width + (_sparse ? layout.Width : 0)), 1);
        int perShard = (int)((plan.Rows(0) + _bucketRows - 1) / _bucketRows);
        _bufferValues = (int)Math.Clamp(BufferedValues / Math.Max((long)perShard * shardsHeld, 1), 1 << 8, isPiece ? 1 << 14 : 1 << 15);
        _buckets = new Bucket[plan.Shards][];
        _entries = new long[plan.Shards];
        for (int shard = 0; shard < plan.Shards; shard++)
        {
            _buckets[shard] = [.. Enumerable.Range(0, perShard).Select(_ => new Bucket())];
        }
    }

    public int Shards => _plan.Shards;

    /// <summary>
    /// A writer of some of the rows, for <see cref="Export"/>. It has one bucket to a shard, so records keep their whole places.
    /// </summary>
    public static ShardWriter ForPiece(ShardPlan plan, FeatureEncoder encoder, ShardLayout layout, Spool spool) =>
        new(plan, encoder, layout, spool, plan.Shards, isPiece: true);

    /// <summary>A writer of only this many of the shards, whose rows come by <see cref="Import"/>.</summary>
    public static ShardWriter ForRun(ShardPlan plan, FeatureEncoder encoder, ShardLayout layout, Spool spool, int shards) =>
        new(plan, encoder, layout, spool, shards, isPiece: false);

    public static InputException InputChanged() => new("The data changed while it was being read. Run the job again once it is at rest.");

    /// <summary>Hands over a shard's records, some whole ones at a time.</summary>
    public void Export(int shard, Action<ReadOnlySpan<int>> take)
    {
        using var records = new PooledList<int>();
        foreach (Bucket bucket in _buckets[shard].Where(bucket => bucket.Used > 0))
        {
            foreach (Spool.Block block in bucket.Blocks)
            {
                records.Count = 0;
                _spool.Read(block, records);
                take(records.Span);
            }

            take(bucket.Buffer.AsSpan(0, bucket.Used));
        }
    }

    /// <summary>Adds records that another writer has exported.</summary>
    [MethodImpl(Jit.Hot)]
    public void Import(int shard, ReadOnlySpan<int> records)
    {
        while (!records.IsEmpty)
        {
            (int bucket, int place) = Math.DivRem(records[PlaceAt], _bucketRows);
            int length = _head + _layout.Dense + _layout.Coded + (2 * records[EntriesAt]);
            Span<int> record = Reserve(_buckets[shard][bucket], length);
            records[..length].CopyTo(record);
            record[PlaceAt] = place;
            _entries[shard] += record[EntriesAt];
            records = records[length..];
        }
    }

    [MethodImpl(Jit.Hot)]
    public void Add(int stratum, int slice, ReadOnlySpan<int> rowValues, EncodedRows rows, int row)
    {
        (int shard, int place) = _plan.Assign(stratum, slice);
        (int dense, int coded) = (_layout.Dense, _layout.Coded);
        int first = _sparse ? rows.SparseStarts[row] : 0, entries = _sparse ? rows.SparseStarts[row + 1] - first : 0;
        Span<int> record = Reserve(_buckets[shard][place / _bucketRows], _head + dense + coded + (2 * entries));
        record[PlaceAt] = place % _bucketRows;
        record[EntriesAt] = entries;
        rowValues.CopyTo(record[RowValuesAt..]);
        MemoryMarshal.Cast<float, int>(rows.Dense.Span.Slice(row * dense, dense)).CopyTo(record[_head..]);
        rows.Codes.Span.Slice(row * coded, coded).CopyTo(record[(_head + dense)..]);
        if (entries > 0)
        {
            rows.SparseIndices.Span.Slice(first, entries).CopyTo(record[(_head + dense + coded)..]);
            MemoryMarshal.Cast<float, int>(rows.SparseValues.Span.Slice(first, entries)).CopyTo(record[^entries..]);
            _entries[shard] += entries;
        }
    }

    /// <summary>Writes a shard's file once all rows are in, and returns its checksum. Shards may be written side by side.</summary>
    public ulong Write(int shard, string path, CancellationToken cancellation)
    {
        RefuseIfTooLarge(_entries[shard]);
        int[] stratumStarts = _plan.StratumStarts(shard), sliceStarts = _plan.SliceStarts(shard);
        int rows = stratumStarts[^1];
        int RowsIn(Section section) => _rowSections.Contains(section) ? rows : 0;
        var header = new ShardHeader(
            ShardHeader.ExpectedMagic, ShardHeader.CurrentVersion, rows, _layout, stratumStarts.Length - 1,
            RowsIn(Section.Weights), SparseStarts: _sparse ? rows + 1 : 0, (int)_entries[shard],
            RowsIn(Section.Prices), sliceStarts.Length, RowsIn(Section.Times), RowsIn(Section.Amounts), _profiles);
        using var file = new Output(path, header);
        file.Append(Section.StratumStarts, stratumStarts);
        file.Append(Section.SliceStarts, sliceStarts);
        file.Append(Section.SparseStarts, _sparse ? [0] : []);
        using var records = new PooledList<int>();
        int entries = 0;
        foreach (Bucket bucket in _buckets[shard])
        {
            cancellation.ThrowIfCancellationRequested();
            records.Count = 0;
            records.Reserve(bucket.Blocks.Sum(block => block.Count) + bucket.Used);
            bucket.Blocks.ForEach(block => _spool.Read(block, records));
            bucket.Buffer.AsSpan(0, bucket.Used).CopyTo(records.Extend(bucket.Used));
            Arrange(records.Span, file, ref entries);
        }

        return file.Finish();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static unsafe void Prefetch(ReadOnlySpan<int> record, int length)
    {
        fixed (int* start = record)
        {
            for (int i = 0; i < Math.Min(length, MostPrefetchedValues) + Lanes.LineFloats; i += Lanes.LineFloats)
            {
                Lanes.PrefetchNear(start + i);
            }
        }
    }

    private void RefuseIfTooLarge(long values)
    {
        if (values >= int.MaxValue)
        {
            throw new InputException($"The data is too large for {_plan.Shards} shards. Raise 'shards', or leave it out.");
        }
    }

    private Span<int> Reserve(Bucket bucket, int length)
    {
        if (bucket.Used + length > bucket.Buffer.Length)
        {
            if (bucket.Used > 0)
            {
                bucket.Blocks.Add(_spool.Write<int>(bucket.Buffer.AsSpan(0, bucket.Used)));
            }

            bucket.Used = 0;
            bucket.Buffer = length <= bucket.Buffer.Length
                ? bucket.Buffer
                : GC.AllocateUninitializedArray<int>(Math.Max(length, _bufferValues));
        }

        bucket.Used += length;
        return bucket.Buffer.AsSpan(bucket.Used - length, length);
    }

    [MethodImpl(Jit.Hot)]
    private void Arrange(ReadOnlySpan<int> records, Output file, ref int entriesSoFar)
    {
        (int dense, int coded) = (_layout.Dense, _layout.Coded);
        using var starts = new PooledList<int>();
        starts.Reserve(_bucketRows);
        for (int at = 0; at < records.Length; at += _head + dense + coded + (2 * records[at + EntriesAt]))
        {
            starts[records[at + PlaceAt]] = at;
            starts.Count++;
        }

        for (int row = 0; row < starts.Count; row++)
        {
            int at = starts[row];
            Prefetch(records[starts[Math.Min(row + PrefetchDistance, starts.Count - 1)]..], _head + dense + coded);
            ReadOnlySpan<int> values = records[(at + _head)..];
            file.Append(Section.Dense, values[..dense]);
            file.Append(Section.Codes, values.Slice(dense, coded));
            int next = at + RowValuesAt;
            foreach (Section section in _rowSections)
            {
                file.Append(section, records[next..(next += ShardHeader.WidthOf(section, _profiles))]);
            }

            if (_sparse)
            {
                int entries = records[at + EntriesAt];
                file.Append(Section.SparseIndices, values.Slice(dense + coded, entries));
                file.Append(Section.SparseValues, values.Slice(dense + coded + entries, entries));
                file.Append(Section.SparseStarts, [entriesSoFar += entries]);
            }
        }
    }

    private sealed class Bucket
    {
        public int[] Buffer { get; set; } = [];

        public int Used { get; set; }

        public List<Spool.Block> Blocks { get; } = [];
    }

    // Writes all of a file's sections at once, each through a buffer of its own.
    private sealed class Output(string path, ShardHeader header) : IDisposable
    {
        private const int FlushAt = 1 << 16;

        private readonly SafeFileHandle _file = File.OpenHandle(path, FileMode.CreateNew, FileAccess.Write);
        private readonly XxHash3[] _hashes = ShardHeader.NewHashes();
        private readonly long[] _written = new long[ShardHeader.Sections];
        private readonly PooledList<int>[] _buffers =
            [.. Enumerable.Range(0, ShardHeader.Sections).Select(_ => new PooledList<int>())];

        private PooledList<int> this[Section section] => _buffers[(int)section];

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Append(Section section, ReadOnlySpan<int> values)
        {
            if (!values.IsEmpty)
            {
                values.CopyTo(this[section].Extend(values.Length));
                if (this[section].Count >= FlushAt)
                {
                    Flush(section);
                }
            }
        }

        public ulong Finish()
        {
            for (int section = 0; section < ShardHeader.Sections; section++)
            {
                Flush((Section)section);
            }

            RandomAccess.Write(_file, MemoryMarshal.AsBytes([header]), 0);
            RandomAccess.SetLength(_file, header.FileLength);
            return header.Checksum(_hashes);
        }

        public void Dispose()
        {
            _file.Dispose();
            Array.ForEach(_buffers, buffer => buffer.Dispose());
        }

        private void Flush(Section section)
        {
            ReadOnlySpan<byte> bytes = MemoryMarshal.AsBytes(this[section].Span);
            _hashes[(int)section].Append(bytes);
            RandomAccess.Write(_file, bytes, header.Offset(section) + _written[(int)section]);
            _written[(int)section] += bytes.Length;
            this[section].Count = 0;
        }
    }
}
