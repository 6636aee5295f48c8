using DistOpt.Core.Shards;
using DistOpt.Core.Tasks;

namespace DistOpt.Core.Oracles;

/// <summary>The sums and subgradients that a <see cref="Query"/> asks for.</summary>
/// <param name="query">The points, the rows and the weightings.</param>
/// <param name="view">What to differentiate on a table's shards; null for shards that answer queries themselves.</param>
/// <param name="sums">How many sums a reply holds.</param>
internal sealed class QueryTask(Query query, OracleView? view, int sums) : ShardTask<IShard, Reply>
{
    private const int HeaderBytes = 32;

    public Query Query => query;

    public override long ReplyBytes
    {
        get
        {
            long values = query.Previous is null ? sums : 2L * sums;
            long gradients = (query.Point.Length + 1L) * query.Weightings.Count;
            return HeaderBytes + (sizeof(double) * (values + gradients + (view?.SurveyLength(query.Survey) ?? 0)));
        }
    }

    public static QueryTask Read(WireReader reader)
    {
        var query = new Query(reader.Vector<double>(), reader.Value<MiniBatch>())
        {
            Previous = reader.OptionalVector<double>(),
            Weightings = reader.List(reader.Vector<double>),
            Wanted = reader.OptionalVector<int>(),
            Thresholds = reader.OptionalVector<float>(),
            Survey = reader.Value<Survey>(),
        };
        return new QueryTask(query, reader.OptionalObject<OracleView>(), reader.Value<int>());
    }

    public override void Write(WireWriter writer)
    {
        writer.Vector(query.Point);
        writer.Value(query.Batch);
        writer.Vector(query.Previous);
        writer.List(query.Weightings, writer.Vector);
        writer.Vector(query.Wanted);
        writer.Vector(query.Thresholds);
        writer.Value(query.Survey);
        writer.Object(view);
        writer.Value(sums);
    }

    protected override long Cost(IShard shard) => view?.Cost((TableShard)shard, query) ?? ((IOracleShard)shard).Cost(query);

    protected override Reply? Run(IShard shard) => (view is null ? (IOracleShard)shard : view.Open((TableShard)shard))?.Measure(query);

    protected override Reply Add(Reply total, Reply part) => total.Add(part);

    protected override void WriteReply(WireWriter writer, Reply reply)
    {
        writer.Value(reply.Rows);
        writer.Vector(reply.Sums);
        writer.Vector(reply.PreviousSums);
        writer.List(reply.Gradients, writer.Vector);
        writer.Vector(reply.Survey);
    }

    protected override Reply ReadReply(WireReader reader) => new(
        reader.Value<long>(), reader.Vector<double>(), reader.Vector<double>(), reader.List(reader.Vector<double>),
        reader.Vector<double>());

    protected override ShardTask Recovery() => view?.Recovery?.Invoke() ?? base.Recovery();
}
