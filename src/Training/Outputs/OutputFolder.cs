using System.Globalization;
using DistOpt.Core;
using DistOpt.Data.ObjectStores;
using DistOpt.Data.Storage;
using DistOpt.Training.Frontiers;
using DistOpt.Training.Requests;
using DistOpt.Training.Runs;

namespace DistOpt.Training.Outputs;

/// <summary>
/// A folder that a user has named for one kind of work. New outputs replace the earlier ones as a set, under the rule of
/// <see cref="OverwriteGuard"/>. Other files are left alone.
/// </summary>
/// <param name="path">As the user wrote it.</param>
/// <param name="kind">A <see cref="JobRequest.KindName"/>, or <see cref="Experiment"/>.</param>
/// <param name="inputs">What the command reads.</param>
internal sealed class OutputFolder(string path, string? kind, IEnumerable<string> inputs)
{
    public const string Experiment = "reproduce";

    /// <summary>Keeps the latest outputs that met their requirements, while newer ones do not.</summary>
    public const string LastMet = "last-met";

    private readonly OverwriteGuard _guard = new(inputs);

    private string[] Names => kind switch
    {
        null => [.. JobOutputs.Names],
        FrontierRequest.Name => [Frontier.Table, Frontier.Picture, JobOutputs.Report, Frontier.Document],
        AuditRequest.Name => [JobOutputs.Report, JobOutputs.Result],
        PredictRequest.Name => [],
        _ => ["curves.csv", "runs.json"],
    };

    private bool HoldsModels => kind is null or FrontierRequest.Name;

    private string LastMetFolder => Path.Combine(path, LastMet);

    /// <summary>Throws <see cref="InputException"/> if this work would destroy anything that it may not.</summary>
    public void Check()
    {
        string? other = kind switch
        {
            AuditRequest.Name or FrontierRequest.Name when Holds(JobOutputs.Model) => "a trained model",
            AuditRequest.Name or null when Holds(Frontier.Document) => "a frontier",
            _ => null,
        };
        if (other is not null)
        {
            throw new InputException($"{MessageText.Quote(path)} holds {other}, whose report would be lost. Give another --out.");
        }

        foreach (string folder in HoldsModels ? [path, LastMetFolder] : (string[])[path])
        {
            CheckAll(folder, EarlierIn(folder));
        }
    }

    /// <summary>Moves in the files of a folder on the same disk. Says whether <see cref="LastMet"/> then holds earlier outputs.</summary>
    public bool ReplaceWith(string staged)
    {
        // The file with the status comes last, so if it exists the others do.
        string[] fresh = [.. new FolderStore(staged).List("").Select(file => file.Key).OrderBy(name => name == Names.LastOrDefault())];
        Check();
        CheckAll(path, fresh);
        string[] earlier = EarlierIn(path);
        bool met = HoldsModels && OutputFormat.StatusIn(Path.Combine(staged, Names[^1])) == "met";
        if (HoldsModels && !met && HoldsLastMet(earlier))
        {
            Delete(LastMetFolder, EarlierIn(LastMetFolder));
            Array.ForEach(earlier, name => File.Copy(Path.Combine(path, name), PlaceFor(LastMetFolder, name)));
        }

        foreach (string name in fresh)
        {
            AtomicFile.Replace(Path.Combine(staged, name), PlaceFor(path, name));
        }

        Array.ForEach([.. fresh.Select(name => Path.GetDirectoryName(Path.Combine(path, name))!).Distinct()], DurableFiles.SyncFolder);
        Delete(path, earlier.Except(fresh));
        if (met)
        {
            Delete(LastMetFolder, EarlierIn(LastMetFolder));
        }

        return HoldsModels && EarlierIn(LastMetFolder).Length > 0;
    }

    public static void DeleteIfEmpty(string folder)
    {
        if (Directory.Exists(folder) && !Directory.EnumerateFileSystemEntries(folder).Any())
        {
            Directory.Delete(folder);
        }
    }

    private static OutputFormat FormatOf(string name) => Path.GetFileName(name) switch
    {
        JobOutputs.Model => OutputFormat.Model,
        JobOutputs.History => OutputFormat.History,
        JobOutputs.Report => OutputFormat.Report,
        $"{JobOutputs.Predictions}.csv" => OutputFormat.Predictions,
        $"{JobOutputs.Predictions}.parquet" => OutputFormat.Parquet,
        Frontier.Table => OutputFormat.FrontierTable,
        Frontier.Picture => OutputFormat.FrontierPicture,
        "runs.json" => OutputFormat.Runs,
        "curves.csv" => OutputFormat.Curves,
        string plot when Path.GetExtension(plot) == ".svg" => OutputFormat.CurvePlot,
        _ => OutputFormat.Result,
    };

    private static string PlaceFor(string folder, string name)
    {
        string file = Path.Combine(folder, name);
        Directory.CreateDirectory(Path.GetDirectoryName(file)!);
        return file;
    }

    private static void Delete(string folder, IEnumerable<string> names)
    {
        foreach (string file in names.Select(name => Path.Combine(folder, name)))
        {
            File.Delete(file);
            DeleteIfEmpty(Path.GetDirectoryName(file)!);
        }
    }

    private bool Holds(string name) => FormatOf(name).Describes(Path.Combine(path, name));

    // A model whose result is gone may have met, so it is kept unless one that did is kept already.
    private bool HoldsLastMet(string[] earlier) => earlier.Any(name => Path.GetFileName(name) == JobOutputs.Model)
        && OutputFormat.StatusIn(Path.Combine(path, Names[^1])) is var status
        && (status == "met" || (status == "" && EarlierIn(LastMetFolder).Length == 0));

    private void CheckAll(string folder, string[] names)
    {
        foreach (string file in names.Select(name => Path.Combine(folder, name)))
        {
            _guard.Check(file, FormatOf(file));
        }

        if (names.Select(name => Path.GetDirectoryName(Path.Combine(folder, name))).Append(folder).FirstOrDefault(File.Exists) is { } taken)
        {
            throw new InputException($"Cannot use {MessageText.Quote(taken)} as an output folder: it is a file. Give another --out.");
        }
    }

    // What a folder holds under the names that this kind of work writes.
    private string[] EarlierIn(string folder)
    {
        List<string> names = [];
        if (kind == FrontierRequest.Name && Directory.Exists(folder))
        {
            names.AddRange(
                from point in new DirectoryInfo(folder).GetDirectories("bound-*")
                where double.TryParse(point.Name["bound-".Length..], CultureInfo.InvariantCulture, out _)
                from name in JobOutputs.Names
                select $"{point.Name}/{name}");

            // An audit's result goes with the report that the frontier's replaces.
            names.AddRange(OutputFormat.Result.Describes(Path.Combine(folder, JobOutputs.Result)) ? [JobOutputs.Result] : []);
        }

        return [.. names.Concat(Names).Where(name => Path.Exists(Path.Combine(folder, name)))];
    }
}
