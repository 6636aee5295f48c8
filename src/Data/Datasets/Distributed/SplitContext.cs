using System.Text.Json;
using DistOpt.Core.Tasks;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Features;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Datasets.Distributed;

/// <summary>What all the tasks of a step need. It may be large, so it goes through the store once, and not with each task.</summary>
internal static class SplitContext
{
    private const string BindingName = "encoder";
    private const string LayoutName = "layout";

    public static void PutChoice(this ISplitExchange exchange, int round, FeatureChoice choice) => exchange.Put(ChoiceName(round), writer =>
    {
        writer.Texts(choice.Names);
        writer.Texts(choice.AsText);
        writer.Texts(choice.Insisted);
        writer.Vector(choice.SparseExcept?.ToArray());
    });

    public static FeatureChoice ReadChoice(this ISplitExchange exchange, int round)
    {
        var reader = new WireReader(exchange.Read(ChoiceName(round)));
        return new FeatureChoice(reader.Texts(), reader.Texts().ToHashSet())
        {
            Insisted = reader.Texts().ToHashSet(),
            SparseExcept = reader.OptionalVector<int>()?.ToHashSet(),
        };
    }

    public static void PutBinding(this ISplitExchange exchange, Binding binding) => exchange.Put(BindingName, writer =>
    {
        using var contents = new MemoryStream();
        using (var json = new Utf8JsonWriter(contents))
        {
            binding.Encoder.Write(json);
        }

        writer.Vector(contents.ToArray());
        writer.Vector(binding.Slots.ToArray());
    });

    public static Binding ReadBinding(this ISplitExchange exchange)
    {
        var reader = new WireReader(exchange.Read(BindingName));
        using var json = JsonDocument.Parse(reader.Vector<byte>());
        return new Binding(FeatureEncoder.Read(json.RootElement), reader.Vector<int>());
    }

    public static void PutLayout(this ISplitExchange exchange, ShardLayout layout) => exchange.Put(LayoutName, layout.WriteTo);

    public static ShardLayout ReadLayout(this ISplitExchange exchange) => ShardLayout.Read(new WireReader(exchange.Read(LayoutName)));

    private static string ChoiceName(int round) => $"features-{round}";

    private static void Put(this ISplitExchange exchange, string name, Action<WireWriter> write) =>
        exchange.Put(name, (Stream stream) => stream.Write(WireShorthand.Pack(write)));
}
