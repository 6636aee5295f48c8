using DistOpt.Core;
using DistOpt.Core.Regression;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Images;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Data.Datasets;

/// <summary>Streams tables into shard files: parse and spool, fit the encoder, then encode, deal and sort.</summary>
internal static class Ingest
{
    /// <summary>Fills an empty folder. Throws <see cref="InputException"/> for bad data.</summary>
    public static Dataset Run(IngestPlan plan, string folder, CancellationToken cancellation)
    {
        if (plan.Shards is < 1 or > Limits.Shards)
        {
            throw new InputException($"'shards' must be between 1 and {Limits.Shards}.");
        }

        if (plan is { Keys.Amounts: [], Data.Exposure: not null })
        {
            throw new InputException("data.exposure belongs to a regression. Name its objective, such as 'minimize: poisson_deviance'.");
        }

        if (plan is { Keys.Amounts: [_, ..], Data.Positive: not null })
        {
            throw new InputException("A regression has no positive class. Remove data.positive.");
        }

        if (plan.Data is { BaseScore: not null, Exposure: not null })
        {
            throw new InputException("data.base_score is the whole prediction, exposure included. Remove data.exposure.");
        }

        folder = Directory.CreateDirectory(folder).FullName;
        DataSpec data = plan.Data;
        TableSource SourceOf(IReadOnlyList<string> paths) =>
            plan.Cluster is null ? TableSource.FromFiles(paths, data.Read) : new FileSource(paths, data.Read);
        TableSource train = plan.Train ?? SourceOf(data.Train);
        TableSource? test = plan.Test ?? (data.Test.Count > 0 ? SourceOf(data.Test) : null);
        FeatureEncoder? known = plan.Encoder ?? ImageEncoder(plan, train);
        using IIngestRoute route = plan.Cluster is { } cluster && SplitIngest.Suits(plan)
            ? new SplitIngest(plan, cluster, folder)
            : new LocalIngest(plan, folder, cancellation);

        // Why a column had to be read again as text shows only in the round before.
        var retyped = new ReadDiagnostics();
        for (var round = new ScanRound(1); ; round = round with { Number = round.Number + 1 })
        {
            var totals = new ScanTotals(plan, round);
            try
            {
                totals.Read(route, train, Split.TrainName, known, cancellation);
            }
            catch (InputException) when (round.Number == 1 && HoldsAmounts(plan, train, cancellation))
            {
                retyped.Note($"The label has over {Limits.Classes} different numbers, so this is a regression that minimises rmse.");
                round = round with { FoundAmounts = true };
                continue;
            }

            round = Revise(totals, retyped);
            if (round != totals.Training.Round)
            {
                continue;
            }

            totals.Diagnostics.Add(retyped);
            Binding binding = known?.Binding ?? FitEncoder(totals);
            if (Complete(route, totals, binding, test, folder, cancellation) is { } dataset)
            {
                Manifest.Write(dataset, folder);
                return dataset;
            }

            round = round with { Copies = binding };
        }
    }

    // Asked only once the label has been refused as classes, so that a classifier's rows are not read for it.
    private static bool HoldsAmounts(IngestPlan plan, TableSource train, CancellationToken cancellation)
    {
        HashSet<double> numbers = [];
        bool isOpen = plan is { IsAudit: false, Keys.AmountsByDefault: [_, ..], Data.Positive: null };
        foreach ((_, RecordBatch batch) in !isOpen ? [] : train.Skim(
            ColumnRoles.Inform(ReadHints.None, plan), table => [new Slot(table.Require(plan.Data.Label, "the label"), AsText: false)]))
        {
            cancellation.ThrowIfCancellationRequested();
            numbers.UnionWith(batch.Cells.Span.ToArray().Where(double.IsFinite));
            if (numbers.Count > Limits.Classes)
            {
                return true;
            }
        }

        return false;
    }

    private static string WhyNoRows(DataSpec data) => data switch
    {
        { Entity: { } entity } =>
            $"Rows that share a value of {MessageText.Quote(entity)} stay together, so some of its values must have no test rows.",
        { HoldoutSlice: { } slice } => $"Narrow data.holdout, {MessageText.Quote(slice.Text)}, which selects the test rows.",
        _ => "Give more rows.",
    };

    // Images need no statistics, so their encoder is known before the rows are read.
    private static FeatureEncoder? ImageEncoder(IngestPlan plan, TableSource train)
    {
        if (plan.Data.Image is not { } image)
        {
            return null;
        }

        ReadHints hints = ReadHints.None with { Missing = plan.Data.Read.Missing, Expected = [image.Column, plan.Data.Label] };
        return new FeatureEncoder(ImageColumn.Fit(image, train, hints), hints);
    }

    // The round as it should have been. If that is another, the rows are read again.
    private static ScanRound Revise(ScanTotals totals, ReadDiagnostics retyped)
    {
        (IngestPlan plan, ColumnRoles roles, ScanRound round, _, _) = totals.Training;
        if (!totals.Strata.Drafts.Exists(draft => draft.Rows[(int)Part.Train] > 0))
        {
            throw new InputException(
                $"No rows are left to train on once the test and certification rows are set aside. {WhyNoRows(plan.Data)}");
        }

        if (plan is { Data.Time: { } time, IsAudit: false } && round.Periods is null)
        {
            round = totals.TrainingRows.Times.Rows.Count > 1
                ? round with { Periods = totals.TrainingRows.Times.Cut() }
                : throw new InputException($"Every training row has the same time in column {MessageText.Quote(time)}. Remove data.time.");
        }

        if (totals.Statistics is not { } statistics)
        {
            return round;
        }

        (FeatureChoice choice, ColumnStatistics[] columns) = (round.Choice!, statistics.Columns);
        if (columns.Select(column => column.Ambiguity()).FirstOrDefault(message => message is not null) is string ambiguity)
        {
            throw new InputException(ambiguity);
        }

        // An index costs as much as a value, so a LIBSVM file that is half full is better off as an ordinary table.
        if (round.Copies is null && statistics.Sparse.DenseIndices(choice.SparseExcept ?? [], statistics.Rows) is { } indices)
        {
            IEnumerable<string> names = indices.Select(index => $"{roles.Header.SparsePrefix}{index}");
            return round with { Choice = choice with { Names = [.. names, .. choice.Names], SparseExcept = null } };
        }

        ColumnStatistics[] mixed = Array.FindAll(columns, column => column.NeedsSpellings);
        Array.ForEach(mixed, column => column.WarnOfOddCells(retyped));
        return mixed is [] ? round : round with { Choice = choice with { AsText = [.. choice.AsText, .. mixed.Select(c => c.Name)] } };
    }

    private static Binding FitEncoder(ScanTotals totals)
    {
        (IngestPlan plan, ColumnRoles roles, ScanRound round, _, _) = totals.Training;
        (TableStatistics statistics, FeatureChoice choice) = (totals.Statistics!, round.Choice!);
        Array.ForEach(statistics.Columns, column => column.WarnOfOddCells(totals.Diagnostics));
        ReadHints reading = ReadHints.None with
        {
            Positions = roles.Header is { InFile: false, IsSparse: false } ? roles.Header.Names : null,
            Label = roles.Label,
            Missing = plan.Data.Read.Missing,
        };
        string? corrected = roles.BaseScoreAt < 0 ? null : roles.Header.NameOf(roles.FirstSlots[roles.BaseScoreAt].Column);
        Binding binding = new EncoderFit(choice, plan.Data.MinCategoryRows, totals.Diagnostics)
        {
            BaseScore = corrected is null ? null : (corrected, roles.BaseScale, LinkOf(totals)),
        }.Fit(statistics, statistics.Sparse.Fit(choice.SparseExcept ?? []).Columns, reading);
        if (corrected is not null && binding.Encoder.BaseScore is null)
        {
            throw new InputException($"data.base_score, {MessageText.Quote(corrected)}, is not a column of scores that vary.");
        }

        return plan.IsAudit || binding.Encoder.Layout.Features > 0 ? binding : throw new InputException(
            "No column is left to learn from. The label, the weight, ids, empty columns and the columns named after 'by' or in "
            + "data.ignore are not features. Add a column, or list some in data.features.");
    }

    private static Link? LinkOf(ScanTotals totals) =>
        totals.Training.Roles is { IsRegression: true } roles
            ? totals.TrainingRows.Labels.ToLink(roles.Keys.Amounts[0], roles.Label)
            : null;

    // Null, with no shard written, if the encoded rows turn out to be copies of each other.
    private static Dataset? Complete(
        IIngestRoute route, ScanTotals totals, Binding binding, TableSource? test, string folder, CancellationToken cancellation)
    {
        (IngestPlan plan, FeatureEncoder encoder) = (totals.Training.Plan, binding.Encoder);
        ReadDiagnostics diagnostics = totals.Diagnostics;
        var builder = new StratumTableBuilder(totals.Strata, diagnostics);
        Classes classes = plan.Classes ?? (LinkOf(totals) is { } link ? Classes.OfRegression(link)
            : plan.IsAudit ? builder.ClassesForAudit(plan.Data.Positive)
            : builder.ClassesForTraining(plan.Data.Positive));
        if (encoder.BaseScore is not null && classes.Count > 2)
        {
            throw new InputException($"data.base_score is one class's probability, so it needs two classes, not {classes.Count}.");
        }

        route.Share(binding);
        if (test is not null)
        {
            totals.Read(route, test, Split.TestName, encoder, cancellation);
        }

        diagnostics.NoteMissingWords();
        StratumPlan strata = builder.Build(classes);
        var layout = ShardLayout.For(totals.Training, strata, encoder, totals.TrainingRows.SparseValues);
        if (layout.Parts[(int)Part.Train].Shards is int shards && shards < plan.Shards)
        {
            diagnostics.Note($"There are too few rows for {plan.Shards} shards, so there are {shards}.");
        }

        (EncodingTally setAside, CopySample copies) = route.Encode(layout, totals.Splits, strata.StratumOfDraft);
        if (copies.HasCopies())
        {
            return null;
        }

        ulong[][] checksums = route.WriteShards(layout);
        Array.ForEach([.. setAside.Warnings(encoder, "The rows set aside", namesRareValues: false)], diagnostics.Warn);
        Split[] parts = [.. ShardLayout.PartNames.Select((name, part) => new Split(
            folder, name, encoder.Layout, MembershipReader.Apportion(strata.Counts[part], strata.Table.Profiles), checksums[part]))];
        bool hasTest = parts[(int)Part.Test].Counts.TotalRows > 0;
        if (!hasTest && plan.Data.Holdout > 0)
        {
            diagnostics.Warn("empty-holdout", "The file is so small that the holdout got no rows.");
        }

        if (!plan.IsAudit && encoder.Image is null && classes.Link is null)
        {
            route.WithFirstShard(() => LeakageCheck.Warn(encoder, strata.Table, parts[(int)Part.Train], diagnostics));
        }

        return new Dataset
        {
            Encoder = encoder,
            Strata = strata.Table,
            Label = totals.Training.Roles.Label,
            Train = parts[(int)Part.Train],
            Test = hasTest ? parts[(int)Part.Test] : null,
            Certification = totals.Training.CertificationShare > 0 ? parts[(int)Part.Certification] : null,
            Clusters = totals.Training.Clusters,
            MeanClusterSize = totals.TrainingRows.MeanClusterSize(),
            TimeIsDate = totals.TrainingRows.Times.HasDates,
            Files = totals.Files,
            FileHeads = [.. totals.TrainingRows.Heads.Select(head => head.HashColumns(binding)).OfType<uint[]>()],
            Notes = diagnostics.Notes,
            Warnings = diagnostics.Warnings,
        };
    }
}
