using DistOpt.Core;
using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets.Distributed;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Datasets.Shards;
using DistOpt.Data.Features;
using DistOpt.Data.Features.Fitting;
using DistOpt.Data.Images;
using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Files;
using DistOpt.Data.Storage;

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

        folder = Directory.CreateDirectory(folder).FullName;
        DataSpec data = plan.Data;
        TableSource SourceOf(IReadOnlyList<string> paths) =>
            plan.Cluster is null ? TableSource.FromFiles(paths, data.Read) : new FileSource(paths, data.Read);
        TableSource train = plan.Train ?? SourceOf(data.Train);
        TableSource? test = plan.Test ?? (data.Test.Count > 0 ? SourceOf(data.Test) : null);
        SplitIngest? cluster = plan.Cluster is not null && SplitIngest.Suits(plan) ? new(plan, plan.Cluster) : null;
        FeatureEncoder? known = plan.Encoder ?? ImageEncoder(plan, train);

        // A second reading is needed only where the first shows that some columns should have been read another way.
        (FeatureChoice? choice, var odd) = (null, new ReadDiagnostics());
        while (true)
        {
            using var scanner = new IngestScanner(plan, new Spool(folder), cancellation) { Choice = choice, Cluster = cluster };
            scanner.Read(train, Split.TrainName, known);
            Binding? binding = known?.Binding;
            if (binding is null)
            {
                binding = TryFit(scanner, plan, odd, out choice);
                odd.Warnings.ForEach(scanner.Diagnostics.Warn);
                odd.Notes.ForEach(scanner.Diagnostics.Note);
            }

            if (binding is not null)
            {
                return Complete(plan, scanner, binding, test, folder, cancellation);
            }
        }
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

    // Null if the rows must be read again, in the way that the new choice says.
    private static Binding? TryFit(IngestScanner scanner, IngestPlan plan, ReadDiagnostics diagnostics, out FeatureChoice choice)
    {
        choice = scanner.Choice!;
        if (scanner.Statistics.Rows == 0)
        {
            throw new InputException(
                $"No rows are left to train on once the test and certification rows are set aside. {WhyNoRows(plan.Data)}");
        }

        ColumnStatistics[] columns = scanner.Statistics.Columns();
        if (columns.Select(column => column.Ambiguity()).FirstOrDefault(message => message is not null) is string ambiguity)
        {
            throw new InputException(ambiguity);
        }

        Array.ForEach(columns, column => column.WarnOfOddCells(diagnostics));
        ColumnStatistics[] mixed = Array.FindAll(columns, column => column.NeedsSpellings);

        (SparseColumns? sparse, long values) = scanner.Statistics.Sparse.Fit(choice.SparseExcept ?? new HashSet<int>());
        if (sparse is { Indices.Length: <= Limits.Columns } && 2 * values >= scanner.Statistics.Rows * sparse.Indices.Length)
        {
            // An index costs as much as a value, so a LIBSVM file that is half full is better off as an ordinary table.
            IEnumerable<string> names = sparse.Indices.Select(index => $"{scanner.Roles.Header.SparsePrefix}{index}");
            choice = choice with { Names = [.. names, .. choice.Names], SparseExcept = null };
            return null;
        }

        if (mixed.Length > 0)
        {
            choice = choice with { AsText = choice.AsText.Concat(mixed.Select(column => column.Name)).ToHashSet() };
            return null;
        }

        Header header = scanner.Roles.Header;
        ReadHints reading = ReadHints.None with
        {
            Positions = header is { InFile: false, IsSparse: false } ? header.Names : null,
            Label = scanner.Roles.Label,
            Missing = plan.Data.Read.Missing,
        };
        return new EncoderFit(choice.Insisted, scanner.Diagnostics).Fit(columns, sparse, reading);
    }

    private static Dataset Complete(
        IngestPlan plan, IngestScanner scanner, Binding binding, TableSource? test, string folder, CancellationToken cancellation)
    {
        FeatureEncoder encoder = binding.Encoder;
        bool isAudit = plan.Encoder is not null || plan.Data.Features is [];
        if (!isAudit && encoder.Layout.Features == 0)
        {
            throw new InputException(
                "No column is left to learn from. The label, the weight, ids, empty columns and the columns named after 'by' or in "
                + "data.ignore are not features. Add a column, or list some in data.features.");
        }

        var builder = new StratumTableBuilder(scanner.Strata, scanner.Diagnostics);
        Classes classes = plan.Classes
            ?? (isAudit ? builder.ClassesForAudit(plan.Data.Positive) : builder.ClassesForTraining(plan.Data.Positive));
        (var trainingRows, long sparseValues) = (new SpooledRows(scanner.Spool.Entries.Count, binding), scanner.SparseValues);
        scanner.Cluster?.Share(binding);
        if (test is not null)
        {
            scanner.Read(test, Split.TestName, encoder);
        }

        scanner.Diagnostics.NoteMissingWords();
        StratumPlan strata = builder.Build(classes);
        var layout = ShardLayout.For(plan, strata, encoder.Layout, sparseValues, hasTestFiles: test is not null);
        if (layout.Parts[(int)Part.Train].Shards is int shards && shards < plan.Shards)
        {
            scanner.Diagnostics.Note($"There are too few rows for {plan.Shards} shards, so there are {shards}.");
        }

        var rows = new RowPartitioner(plan, scanner, layout, strata.StratumOfDraft, trainingRows);
        ulong[][] checksums = scanner.Cluster?.WriteShards(layout, strata.StratumOfDraft, rows.SetAside)
            ?? layout.WriteShards(rows, encoder, folder, cancellation);
        rows.SetAside.Report("The rows set aside", scanner.Diagnostics);
        Split[] splits = [.. ShardLayout.PartNames.Select(
            (name, part) => new Split(folder, name, encoder.Layout, strata.Counts[part], checksums[part]))];
        bool hasTest = splits[(int)Part.Test].Counts.TotalRows > 0;
        if (!hasTest && plan.Data.Holdout > 0)
        {
            scanner.Diagnostics.Warn(
                "empty-holdout",
                "The file is so small that the holdout got no rows.");
        }

        void WarnOfLeakage() => LeakageCheck.Warn(encoder, strata.Table, splits[(int)Part.Train], scanner.Diagnostics);
        bool mayLeak = !isAudit && encoder.Image is null;
        if (mayLeak && scanner.Cluster is { } cluster)
        {
            cluster.WithFirstShard(folder, WarnOfLeakage);
        }
        else if (mayLeak)
        {
            WarnOfLeakage();
        }

        var dataset = new Dataset
        {
            Encoder = encoder,
            Strata = strata.Table,
            Label = scanner.Roles.Label,
            Train = splits[(int)Part.Train],
            Test = hasTest ? splits[(int)Part.Test] : null,
            Certification = plan.CertificationShare > 0 ? splits[(int)Part.Certification] : null,
            Files = scanner.Files,
            Notes = scanner.Diagnostics.Notes,
            Warnings = scanner.Diagnostics.Warnings,
        };
        Manifest.Write(dataset, folder);
        return dataset;
    }
}
