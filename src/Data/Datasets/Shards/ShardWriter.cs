using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistOpt.Core.Kernels;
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

    // A bucket's records are read in a random order, which without a prefetch takes 1.7 times as long for short ones.
    private const int PrefetchRows = 6;
    private const int PrefetchValues = 128;

    // A record is these two numbers, the values of the layout's row columns, the dense values, the codes, the sparse indices and
    // the sparse values.
    private const int PlaceAt = 0;
    private const int EntriesAt = 1;
    private const int ValuesAt = 2;

    private readonly ShardPlan _plan;
    private readonly ShardLayout _layout;
    private readonly Spool _spool;
    private readonly (Section Section, int Width)[] _sections;
    private readonly int _fixedLength;
    private readonly int _bucketRows;
    private readonly int _bufferValues;
    private readonly Bucket[][] _buckets;
    private readonly long[] _entries;

    /// <param name="layout">Where rows go, and what is stored of them.</param>
    /// <param name="part">Whose shards it writes.</param>
    /// <param name="spool">Where buckets wait.</param>
    /// <param name="shardsWritten">How many of them it will write. A writer that only exports has one bucket to a shard.</param>
    public ShardWriter(ShardLayout layout, int part, Spool spool, int shardsWritten)
    {
        (_layout, _spool, _plan) = (layout, spool, layout.PlanOf(part));
        (_, int dense, int coded) = layout.Features;
        RefuseIfTooLarge(_plan.Rows(0) * Math.Max(Math.Max(dense, coded), 2));
        _sections =
            [.. layout.RowColumns().Select(own => (own.Column.Section, own.Width)), (Section.Dense, dense), (Section.Codes, coded)];
        _fixedLength = ValuesAt + _sections.Sum(section => section.Width);
        long length = _fixedLength + (2 * (layout.Width - dense - coded));
        _bucketRows = shardsWritten == 0 ? int.MaxValue : (int)Math.Max(BucketValues / length, 1);
        int perShard = (int)((_plan.Rows(0) + _bucketRows - 1) / _bucketRows);
        long held = Math.Max(shardsWritten == 0 ? _plan.Shards : (long)perShard * shardsWritten, 1);
        _bufferValues = (int)Math.Clamp(BufferedValues / held, 1 << 8, shardsWritten == 0 ? 1 << 14 : 1 << 15);
        _entries = new long[_plan.Shards];
        _buckets = Array.ConvertAll(_entries, Bucket[] (_) => [.. Enumerable.Range(0, perShard).Select(_ => new Bucket())]);
    }

    public ShardPlan Plan => _plan;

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
            Span<int> record = Reserve(shard, records[PlaceAt], records[EntriesAt]);
            records[..record.Length].CopyTo(record);
            records = records[record.Length..];
        }
    }

    [MethodImpl(Jit.Hot)]
    public void Add(int stratum, int slice, ReadOnlySpan<int> rowValues, EncodedRows rows, int row)
    {
        (int shard, int place) = _plan.Assign(stratum, slice);
        (_, int dense, int coded) = _layout.Features;
        int first = _layout.IsSparse ? rows.SparseStarts[row] : 0, entries = _layout.IsSparse ? rows.SparseStarts[row + 1] - first : 0;
        Span<int> record = Reserve(shard, place, entries);
        rowValues.CopyTo(record[ValuesAt..]);
        MemoryMarshal.Cast<float, int>(rows.Dense.Span.Slice(row * dense, dense)).CopyTo(record[(ValuesAt + rowValues.Length)..]);
        rows.Codes.Span.Slice(row * coded, coded).CopyTo(record[(_fixedLength - coded)..]);
        if (entries > 0)
        {
            rows.SparseIndices.Span.Slice(first, entries).CopyTo(record[_fixedLength..]);
            MemoryMarshal.Cast<float, int>(rows.SparseValues.Span.Slice(first, entries)).CopyTo(record[^entries..]);
        }
    }

    /// <summary>Writes a shard's file once all rows are in, and returns its checksum. Shards may be written side by side.</summary>
    public ulong Write(int shard, string path, CancellationToken cancellation)
    {
        RefuseIfTooLarge(_entries[shard]);
        int[] stratumStarts = _plan.StratumStarts(shard), sliceStarts = _plan.SliceStarts(shard);
        int rows = stratumStarts[^1];
        byte[] widths = new byte[ShardHeader.Sections];
        Array.ForEach(_layout.RowColumns(), own => widths[(int)own.Column.Section] = checked((byte)own.Width));
        var header = new ShardHeader(
            ShardHeader.ExpectedMagic, ShardHeader.CurrentVersion, rows, _layout.Features, stratumStarts.Length - 1,
            rows * widths[(int)Section.Weights], SparseStarts: _layout.IsSparse ? rows + 1 : 0, (int)_entries[shard],
            rows * widths[(int)Section.Prices], sliceStarts.Length,
            MemoryMarshal.Read<InlineArray12<byte>>(widths.AsSpan((int)Section.Times)));
        using var file = new Output(path, header);
        file.Append(Section.StratumStarts, stratumStarts);
        file.Append(Section.SliceStarts, sliceStarts);
        file.Append(Section.SparseStarts, _layout.IsSparse ? [0] : []);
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

    private void RefuseIfTooLarge(long values)
    {
        if (values >= int.MaxValue)
        {
            throw new InputException($"The data is too large for {_plan.Shards} shards. Raise 'shards', or leave it out.");
        }
    }

    // A new record at the end of its bucket, with its two numbers set.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<int> Reserve(int shard, int place, int entries)
    {
        (Bucket bucket, int length) = (_buckets[shard][place / _bucketRows], _fixedLength + (2 * entries));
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

        Span<int> record = bucket.Buffer.AsSpan(bucket.Used, length);
        (record[PlaceAt], record[EntriesAt]) = (place, entries);
        bucket.Used += length;
        _entries[shard] += entries;
        return record;
    }

    [MethodImpl(Jit.Hot)]
    private unsafe void Arrange(ReadOnlySpan<int> records, Output file, ref int entriesSoFar)
    {
        using var starts = new PooledList<int>();
        starts.Reserve(_bucketRows);
        for (int at = 0; at < records.Length; at += _fixedLength + (2 * records[at + EntriesAt]))
        {
            starts[records[at + PlaceAt] % _bucketRows] = at;
            starts.Count++;
        }

        int prefetched = Math.Min(_fixedLength + Lanes.LineFloats - 1, PrefetchValues);
        for (int row = 0; row < starts.Count; row++)
        {
            fixed (int* later = &records[starts[Math.Min(row + PrefetchRows, starts.Count - 1)]])
            {
                for (int at = 0; at < prefetched; at += Lanes.LineFloats)
                {
                    Lanes.PrefetchNear(later + at);
                }
            }

            int next = starts[row] + ValuesAt, entries = records[starts[row] + EntriesAt];
            foreach ((Section section, int width) in _sections)
            {
                file.Append(section, records[next..(next += width)]);
            }

            if (_layout.IsSparse)
            {
                file.Append(Section.SparseIndices, records.Slice(next, entries));
                file.Append(Section.SparseValues, records.Slice(next + entries, entries));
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
