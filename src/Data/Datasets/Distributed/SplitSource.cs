using DistOpt.Data.Readers;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Data.Datasets.Distributed;

/// <summary>Files that may be opened in any order, each with the hints that it would have if they were read in turn.</summary>
internal sealed class SplitFiles
{
    private readonly FileSource _files;
    private readonly ReadHints _firstHints;
    private readonly ReadHints _laterHints;
    private readonly int _first;

    /// <param name="files">The files.</param>
    /// <param name="hints">For the first.</param>
    /// <param name="meetFirst">Is shown the first that is not empty.</param>
    public SplitFiles(FileSource files, ReadHints hints, Action<Table>? meetFirst = null)
    {
        _files = files;
        _firstHints = _laterHints = hints;
        for (; _first < files.Paths.Count; _first++)
        {
            using OpenedFile? file = files.OpenAt(_first, null, hints, new ReadDiagnostics());
            if (file is not null)
            {
                meetFirst?.Invoke(file.Table);
                _laterHints = file.LaterHints;
                return;
            }
        }
    }

    public string Name => _files.Name;

    /// <summary>Null if it is empty.</summary>
    public OpenedFile? Open(FilePart part, ReadDiagnostics diagnostics) =>
        _files.OpenAt(part.File, part.Range, part.File > _first ? _laterHints : _firstHints, diagnostics);
}

/// <summary>A file's name, and what was detected of its format.</summary>
internal sealed record FileDescription(string Name, string Description);

/// <summary>One split as a table of its own. Its files already have their hints, so it ignores those that it is given.</summary>
internal sealed class SplitSource(SplitFiles files, InputSplit split) : TableSource
{
    public override string Name => files.Name;

    /// <summary>Of each file that has been read.</summary>
    public List<FileDescription> Descriptions { get; } = [];

    public override IEnumerable<Table> Open(ReadHints hints, ReadDiagnostics diagnostics)
    {
        foreach (FilePart part in split.Parts)
        {
            using OpenedFile? file = files.Open(part, diagnostics);
            if (file is not null)
            {
                yield return file.Table;
                Descriptions.Add(new(file.Table.Name, file.Table.Description));
            }
        }
    }
}
