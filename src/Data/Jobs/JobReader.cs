using DistOpt.Core;
using DistOpt.Core.Methods;
using DistOpt.Core.Models;
using DistOpt.Core.Requirements;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs.Syntax;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Jobs;

/// <summary>Gives a job file's nodes their meaning.</summary>
internal static class JobReader
{
    /// <summary>In the order of <see cref="HoldsOn"/>.</summary>
    public static string[] HoldsOnNames { get; } = ["new", "training"];

    /// <param name="root">The job, with its overrides applied.</param>
    /// <param name="locate">Turns a data path as written into the one to keep.</param>
    public static JobSpec Read(Mapping root, Func<Scalar, string> locate)
    {
        RefuseNewerFormat(new JobSection(root, ""));
        JobSection job = new JobSection(root.Without("$schema").Without(JobWriter.VersionKey), "").Allowing(JobKeys.Top);
        DataSpec data = ReadData(job.Section("data").Allowing(JobKeys.Data), locate);
        MethodSpec method = ReadMethod(job.Section("method"));

        // The papers state their methods for a linear model.
        ModelKind usualKind = method.Name == MethodSpec.Auto.Name ? ModelKind.Auto : ModelKind.Linear;
        ModelSpec model = ModelSection.Read(job.Section("model").Allowing(JobKeys.Model), usualKind, locate);
        data = data with { Image = TorchSections.ReadImage(job.Section("data"), model.Kind == ModelKind.Torch) };
        return new JobSpec(data with { Costs = CostsSection.Read(job.Section(CostsSection.Key)) })
        {
            Model = model,
            NamesModel = job.Mapping["model"] is not null,
            Monotone = MonotoneSection.Read(job.Section("data")),
            Objective = ReadObjective(job, "maximize") ?? ReadObjective(job, "minimize") ?? Objective.Error,
            Requirements = ReadRequirements(job),
            Confidence = job.Share("confidence", "0.95 or 95%"),
            Cutoffs = ReadCutoffs(job),
            HoldsOn = ReadHoldsOn(job),
            Method = method,
            Seed = job.Count("seed") ?? 0,
            Steps = (long?)job.Count("steps"),
            Shards = (int?)job.Count("shards"),
            TimeLimit = job.Duration("time_limit"),
            StationarityPasses = (int?)job.Count("stationarity"),
        };
    }

    public static ReadOptions ReadReading(JobSection data)
    {
        ReadOptions options = ReadOptions.Detect;
        foreach ((string key, bool isList, _) in ReadOptions.Keys)
        {
            if (key == "missing" && data.Mapping[key] is Mapping byColumn)
            {
                JobSection columns = data.Section(key);
                options = byColumn.Entries.Aggregate(options, (read, entry) => read.WithMissing(entry.Key, columns.Texts(entry.Key) ?? []));
            }
            else if (data.Mapping[key] is { } node)
            {
                string[] values = isList ? data.Texts(key)! : [data.Text(key)!];
                options = JobSection.At(node, () => options.With(key, values));
            }
        }

        return options;
    }

    private static void RefuseNewerFormat(JobSection job)
    {
        if (job.One(JobWriter.VersionKey) is { } version && !(TypedNumber.Plain(version.Text) <= JobWriter.Version))
        {
            throw version.Place.Mistake($"A newer DistOpt stored this job, in format {MessageText.Quote(version.Text)}. Update DistOpt.");
        }
    }

    private static double[] ReadCutoffs(JobSection job) => job.Many("cutoffs") is { Count: > JobKeys.MostCutoffs } many
        ? throw many[^1].Place.Mistake($"A job has at most {JobKeys.MostCutoffs} cut-offs.")
        : [.. (job.Many("cutoffs") ?? []).Select(share => Math.Round(job.Share("cutoffs", share, "0.7 or 70%"), 12)).Distinct().Order()];

    private static HoldsOn ReadHoldsOn(JobSection job) => job.One("holds_on") is not { } value ? HoldsOn.New
        : Array.IndexOf(HoldsOnNames, value.Text.Trim().ToLowerInvariant()) is >= 0 and int index ? (HoldsOn)index
        : throw job.Expected("holds_on", value, "new or training");

    private static DataSpec ReadData(JobSection data, Func<Scalar, string> locate)
    {
        RowFilter? slice = ReadHoldoutSlice(data);
        string[] train = Paths("train") is [_, ..] paths ? paths : throw Missing("train", "the file to learn from");
        return new DataSpec(train, data.Text("label") is [_, ..] label ? label : throw Missing("label", "the column to predict"))
        {
            Test = Paths("test"),
            Holdout = slice is null ? data.Share("holdout", "0.2 or 20%, or a slice such as applied >= \"2025-01-01\"") : null,
            HoldoutSlice = slice,
            Entity = data.Text("entity") is [_, ..] entity ? entity : null,
            Time = data.Text("time") is [_, ..] time ? time : null,
            Positive = data.Text("positive"),
            Features = data.Texts("features"),
            Ignore = data.Texts("ignore") ?? [],
            Categorical = data.Texts("categorical") ?? [],
            MinCategoryRows = (int?)data.Count("min_category_rows"),
            Weight = data.Text("weight"),
            Exposure = data.Text("exposure") is [_, ..] exposure ? exposure : null,
            BaseScore = data.Text("base_score") is [_, ..] score ? score : null,
            BaseScoreIsUnseen = data.Flag("base_score_is_unseen"),
            Memberships = MembershipsSection.Read(data),
            Read = ReadReading(data),
        };

        string[] Paths(string key) =>
        [
            .. (data.Many(key) ?? []).Select(path => string.IsNullOrWhiteSpace(path.Text) || path.Text.Any(char.IsControl)
                ? throw data.Expected(key, path, "a path (with / or in single quotes, if it has backslashes)")
                : locate(path)),
        ];

        InputException Missing(string key, string what) =>
            data.Mapping.Place.Mistake($"'data.{key}' is missing. Set it to {what}.");
    }

    // Every slice has a sign of comparison or a list in it, and no share has.
    private static RowFilter? ReadHoldoutSlice(JobSection data) =>
        data.One("holdout") is { } value && value.Text.Any("=<>≤≥≠⩽⩾(".Contains)
            ? JobSection.At(value, () => RequirementParser.ParseSlice(value.Text))
            : null;

    private static Objective? ReadObjective(JobSection job, string key) =>
        job.One(key) is { } text ? JobSection.At(text, () => RequirementParser.ParseObjective(text.Text, key == "maximize")) : null;

    private static Requirement[] ReadRequirements(JobSection job)
    {
        IReadOnlyList<Scalar> texts = job.Many("require") ?? [];
        if (texts.Count > JobKeys.MostRequirements)
        {
            throw texts[^1].Place.Mistake(
                $"A job has at most {JobKeys.MostRequirements} requirements. One each(...) covers many groups.");
        }

        for (int i = 1; i < texts.Count; i++)
        {
            (Scalar first, Scalar second) = (texts[i - 1], texts[i]);
            if (!first.IsQuoted && first.Place.Line == second.Place.Line && first.Text.Count('(') > first.Text.Count(')'))
            {
                throw first.Place.Mistake("Between [ and ], YAML splits a requirement at its comma. Put it in quotes.");
            }
        }

        return [.. texts.SelectMany(text => JobSection.At(text, () => RequirementParser.ParseEach(text.Text)))];
    }

    // The method itself knows which settings it has.
    private static MethodSpec ReadMethod(JobSection method)
    {
        SortedDictionary<string, string> settings = new(StringComparer.Ordinal);
        foreach (Entry entry in method.Mapping.Without("name").Entries)
        {
            if (method.Text(entry.Key) is { } value)
            {
                settings[entry.Key] = value;
            }
        }

        string name = method.Text("name")?.Trim().ToLowerInvariant() ?? MethodSpec.Auto.Name;
        return name == MethodSpec.Auto.Name && settings.Count == 0 ? MethodSpec.Auto : new MethodSpec(name, settings);
    }
}
