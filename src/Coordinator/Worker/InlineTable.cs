using Apache.Arrow.Ipc;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Columnar;

namespace DistOpt.Coordinator.Worker;

/// <summary>An Arrow stream that came inside a request.</summary>
internal sealed class InlineTable(string name, byte[] stream) : TableSource
{
    public override string Name => name;

    public override IEnumerable<Table> Open(ReadHints hints, ReadDiagnostics diagnostics) =>
        [new Opened(new TableContext(name, ReadOptions.Detect, hints, diagnostics), stream)];

    private sealed class Opened : ArrowTable
    {
        private readonly List<ArrowBatch> _batches = [];

        public Opened(TableContext context, byte[] stream)
            : base(context, "an Arrow stream")
        {
            // The arrays point into the stream's bytes, so they outlive the reader.
            using var reader = new ArrowStreamReader(stream);
            Adopt(Guard(() => reader.Schema));
            while (Guard(reader.ReadNextRecordBatch) is { } batch)
            {
                _batches.Add(new ArrowBatch([.. Places.Select(batch.Column)], batch.Length, null));
            }
        }

        protected override IEnumerable<ArrowBatch> Batches(int[] columns, TableRange? range) => _batches;
    }
}
