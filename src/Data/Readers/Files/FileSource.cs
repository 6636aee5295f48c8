using System.Collections.Concurrent;
using DistOpt.Core;
using DistOpt.Data.Readers.Columnar;
using DistOpt.Data.Readers.Delimited;
using DistOpt.Data.Readers.Formats;

namespace DistOpt.Data.Readers.Files;

/// <summary>One of a source's files, open until it is disposed.</summary>
/// <param name="Table">Its rows.</param>
/// <param name="LaterHints">The hints for the files after it.</param>
/// <param name="Owned">What to close.</param>
internal sealed record OpenedFile(Table Table, ReadHints LaterHints, InputFile? Owned) : IDisposable
{
    public void Dispose() => Owned?.Dispose();
}

/// <summary>Files read as one table. Each one's format is told from its contents, never from its name.</summary>
internal sealed class FileSource(IReadOnlyList<string> paths, ReadOptions options) : TableSource
{
    // A pipe gives its bytes only once, so its copy lives as long as this source.
    private readonly ConcurrentDictionary<string, InputFile> _copies = [];
    private readonly FileVersions _versions = new();
    private readonly int _sharedFolders = PartitionedTable.SharedFolders(paths);

    public override string Name => paths switch
    {
        [] => "the data",
        [string only] => NameOf(only),
        _ => $"{NameOf(paths[0])} and {MessageText.Count(paths.Count - 1, "more file")}",
    };

    public IReadOnlyList<string> Paths => paths;

    public override IEnumerable<Table> Open(ReadHints hints, ReadDiagnostics diagnostics)
    {
        string? described = null;
        CheckTableFormat(diagnostics);
        for (int index = 0; index < paths.Count; index++)
        {
            using OpenedFile? file = OpenAt(index, null, hints, diagnostics);
            if (file is null)
            {
                continue;
            }

            yield return file.Table;
            if (file.Owned is { } read)
            {
                _versions.Pin(read);
            }

            if (described != (described = file.Table.Description))
            {
                diagnostics.Note($"{file.Table.Name}: {described}.");
            }

            hints = file.LaterHints;
        }
    }

    /// <summary>Opens one of the files. Null if it is empty. Safe to call from several threads.</summary>
    /// <param name="index">Its place in <see cref="Paths"/>.</param>
    /// <param name="range">Null for all its rows.</param>
    /// <param name="hints">For any file but the first that is not empty, that one's <see cref="OpenedFile.LaterHints"/>.</param>
    /// <param name="diagnostics">Where warnings go.</param>
    public OpenedFile? OpenAt(int index, TableRange? range, ReadHints hints, ReadDiagnostics diagnostics)
    {
        string path = paths[index];
        InputFile file = _copies.GetValueOrDefault(path) ?? ZipFiles.Unpack(InputFile.Open(path), NameOf(path));
        InputFile? owned = file.IsCopy ? null : file;
        if (file.IsCopy)
        {
            _copies[path] = file;
        }

        try
        {
            _versions.Pin(file);
            if (file.Length == 0 && paths.Count > 1)
            {
                diagnostics.Warn("empty-file", $"{NameOf(path)} is empty.");
                owned?.Dispose();
                return null;
            }

            Table own = OpenTable(file, new TableContext(NameOf(path), options, hints, diagnostics) { File = file, Range = range });
            Table table = PartitionedTable.Over(own, path, _sharedFolders);
            WarnOfUnknownColumns(table);

            // Often only the first part has the header.
            bool namesLaterFiles = hints.Positions is null && !table.Header.IsSparse && paths.Count > 1;
            return new OpenedFile(table, namesLaterFiles ? hints with { Positions = own.Header.Names } : hints, owned);
        }
        catch
        {
            owned?.Dispose();
            throw;
        }
    }

    // Several files may have come from a glob that the shell expanded, so only a single one is taken as meant.
    private void CheckTableFormat(ReadDiagnostics diagnostics)
    {
        if (paths.Count > 1)
        {
            TableFormats.Refuse(Name, TableFormats.Around(paths));
        }
        else if (TableFormats.Around(paths) is string format)
        {
            diagnostics.Warn(
                "table-format-file",
                $"{Name} is one file of a {format} table. It was read as it is, "
                + "with any rows that the table has since replaced or deleted.");
        }
    }

    private void WarnOfUnknownColumns(Table table)
    {
        foreach (string name in options.NamedColumns.Where(name => table.Header.Locate(name) is null))
        {
            table.Context.Diagnostics.Warn("unknown-column", table.Lacks(name, "named in data.missing, numeric or exact").Message);
        }
    }

    private string NameOf(string path) =>
        path == FilePatterns.StandardInput
            ? "standard input"
            : MessageText.Printable(paths.Count > 1 ? InFolder(path) : Path.GetFileName(path));

    // Parts in different folders often share a name.
    private string InFolder(string path) =>
        Path.GetDirectoryName(paths[0]) == Path.GetDirectoryName(paths[^1])
            ? Path.GetFileName(path)
            : Path.Join(Path.GetFileName(Path.GetDirectoryName(path)), Path.GetFileName(path));

    private Table OpenTable(InputFile file, TableContext context)
    {
        Span<byte> magic = InputFile.Head(file.OpenRead(), 8);
        string? packer = magic switch
        {
            [(byte)'B', (byte)'Z', (byte)'h', _, 0x31, 0x41, ..] => "bzip2",
            [0xFD, (byte)'7', (byte)'z', (byte)'X', (byte)'Z', ..] => "xz",
            [0x28, 0xB5, 0x2F, 0xFD, ..] => "zstd",
            [(byte)'7', (byte)'z', 0xBC, 0xAF, ..] => "7-Zip",
            _ => null,
        };
        if (packer is not null)
        {
            throw new InputException($"{context.Name} is packed with {packer}. Unpack it first, or pack it with gzip.");
        }

        if (magic is [(byte)'F', (byte)'E', (byte)'A', (byte)'1', < 0x20, ..] && magic.Contains((byte)0))
        {
            throw new InputException($"{context.Name} is in the first Feather format, of 2016. Write it again with a current Arrow.");
        }

        FileFormat? format = options.Format ?? magic switch
        {
            [0xFF, 0xFF, 0xFF, 0xFF, ..] => FileFormat.Arrow,
            _ when magic.SequenceEqual("ARROW1\0\0"u8) => FileFormat.Arrow,
            [(byte)'P', (byte)'A', (byte)'R', (byte)'1', < 0x20, ..] => FileFormat.Parquet,
            [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..] => FileFormat.Excel,
            _ => null,
        };
        return format switch
        {
            FileFormat.Parquet => new ParquetTable(file, context),
            FileFormat.Arrow => new FeatherTable(file, context, isStream: !magic.StartsWith("ARROW1"u8)),
            FileFormat.Excel => new ExcelTable(file, context),
            _ => OpenText(new TextFile(file, context, gzip: magic is [0x1F, 0x8B, ..]), context, format),
        };
    }

    private static Table OpenText(TextFile text, TableContext context, FileFormat? format)
    {
        if (format is null or FileFormat.JsonLines && context.Options.Delimiter is null)
        {
            JsonForms.RefuseOthers(text, context.Name);
            if (JsonTable.IsArray(text))
            {
                return new JsonTable(text, context);
            }
        }

        using Chunk head = text.Head(2 * HeaderSearch.Sample, (context.Options.Skip ?? 0) + 1L);
        format ??= context.Options.Delimiter is not null ? FileFormat.Delimited
            : JsonTable.Recognises(head.Text) ? FileFormat.JsonLines
            : ArffTable.Recognises(text, head.Text) ? FileFormat.Arff
            : LibsvmTable.Recognises(head.Text) ? FileFormat.Libsvm
            : FileFormat.Delimited;
        return format switch
        {
            FileFormat.JsonLines => new JsonTable(text, context),
            FileFormat.Arff => new ArffTable(text, context),
            FileFormat.Libsvm => new LibsvmTable(text, context),
            _ => new DelimitedTable(text, head, context),
        };
    }
}
