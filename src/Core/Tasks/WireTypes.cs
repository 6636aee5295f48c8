using DistOpt.Core.Models;
using DistOpt.Core.Modules;
using DistOpt.Core.Monitoring;
using DistOpt.Core.Oracles;
using DistOpt.Core.Proxies;
using DistOpt.Core.Shards;
using DistOpt.Core.Trees;
using DistOpt.Core.Trees.Boosting;
using DistOpt.Core.Trees.Corrections;
using DistOpt.Core.Trees.Stages;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Tasks;

/// <summary>Something that can be sent to another silo. Its class has a line in <see cref="WireTypes"/>.</summary>
internal interface IWireObject
{
    void Write(WireWriter writer);
}

/// <summary>Every task, model and view that crosses the wire, by class name. A message can create no other type.</summary>
internal static class WireTypes
{
    public static void Object(this WireWriter writer, IWireObject? value)
    {
        writer.Text(value?.GetType().Name ?? "");
        value?.Write(writer);
    }

    public static T Object<T>(this WireReader reader)
        where T : class, IWireObject =>
            reader.OptionalObject<T>() ?? throw new InvalidDataException($"A message lacks its {typeof(T).Name}.");

    public static T? OptionalObject<T>(this WireReader reader)
        where T : class, IWireObject => (T?)Read(reader.Text(), reader);

    private static IWireObject? Read(string name, WireReader reader) => name switch
    {
        "" => null,
        nameof(QueryTask) => QueryTask.Read(reader),
        nameof(EvaluateTask) => EvaluateTask.Read(reader),
        nameof(ScoresTask) => ScoresTask.Read(reader),
        nameof(ImportanceTask) => ImportanceTask.Read(reader),
        nameof(LoggedRowsTask) => LoggedRowsTask.Read(reader),
        nameof(RowSampleTask) => new RowSampleTask(),
        nameof(FeatureCountsTask) => FeatureCountsTask.Read(reader),
        nameof(FeatureMeansTask) => FeatureMeansTask.Read(reader),
        nameof(ScoreSampleTask) => ScoreSampleTask.Read(reader),
        nameof(InputSampleTask) => InputSampleTask.Read(reader),
        nameof(StartBoostingTask) => StartBoostingTask.Read(reader),
        nameof(GrowTask) => GrowTask.Read(reader),
        nameof(GrowWholeTreesTask) => GrowWholeTreesTask.Read(reader),
        nameof(ScoreStagesTask) => ScoreStagesTask.Read(reader),
        nameof(CorrectionTask) => CorrectionTask.Read(reader),
        nameof(TaskSequence) => TaskSequence.Read(reader),
        nameof(RowCountsTask) => RowCountsTask.Read(reader),
        nameof(NetworkView) => NetworkView.Read(reader),
        nameof(StagedView) => StagedView.Read(reader),
        nameof(TreeModel) => TreeModel.Read(reader),
        nameof(Network) => Network.Read(reader),
        nameof(LoadModuleTask) => LoadModuleTask.Read(reader),
        nameof(ModuleView) => ModuleView.Read(reader),
        nameof(ModuleModel) => ModuleModel.Read(reader),
        _ => throw new InvalidDataException($"This silo does not know {MessageText.Quote(name)}. Run one version of DistOpt on all silos."),
    };
}
