using DistOpt.Core;
using DistOpt.Data.ObjectStores;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Images;

/// <summary>Finds and opens the image files that a table's cells name.</summary>
internal sealed class ImageLocator(Table table, string column)
{
    private readonly string _folder = table.File is { IsCopy: false } file
        ? Path.GetDirectoryName(Path.GetFullPath(file.Path))!
        : Environment.CurrentDirectory;

    /// <summary>Set on a silo, whose jobs may read nothing outside the store: images must then lie under their table's folder.</summary>
    public static bool IsConfined { get; set; }

    /// <summary>Does something with a row's image. Any fault of the file is an <see cref="InputException"/> that names the row.</summary>
    public void Use(RecordBatch batch, int row, Action<ImageFile> use)
    {
        string place = table.Place(batch.Lines[row], column);
        if (batch.WordAt(batch.Row(row)[0]) is not { Text: [_, ..] cell })
        {
            throw new InputException($"{place}: the row names no image. Give the path of a PNG or JPEG file, or remove the row.");
        }

        try
        {
            use(ImageFile.Open(Locate(cell)));
        }
        catch (Exception failure) when (ImageFile.Explain(failure) is { } problem)
        {
            string advice = failure is FileNotFoundException ? " A path is relative to the table's folder." : "";
            throw new InputException($"{place}: the image '{MessageText.Printable(cell)}' {problem}.{advice}", failure);
        }
    }

    private string Locate(string cell)
    {
        if (S3Address.Matches(cell) || S3Address.Matches(table.File?.Path ?? ""))
        {
            throw new InvalidDataException("lies in a bucket, but images are read only from folders. Copy them and the table to one");
        }

        string relative = cell.Replace('\\', '/'), path = Path.GetFullPath(relative, _folder);

        // CheXpert's paths start with the name of the folder that holds the table.
        if (relative.StartsWith(Path.GetFileName(_folder) + '/', StringComparison.Ordinal) && !File.Exists(path))
        {
            path = Path.GetFullPath(relative, Path.GetDirectoryName(_folder) ?? _folder);
        }

        if (IsConfined && !IsInFolder(path))
        {
            throw new InvalidDataException("lies outside the table's folder or behind a link, where a cluster does not read");
        }

        return File.Exists(path) ? path : throw new FileNotFoundException();
    }

    private bool IsInFolder(string path)
    {
        if (table.File is not { IsCopy: false } || !path.StartsWith(_folder + Path.DirectorySeparatorChar, StringComparison.Ordinal))
        {
            return false;
        }

        for (string step = path; step.Length > _folder.Length; step = Path.GetDirectoryName(step)!)
        {
            if (new FileInfo(step).LinkTarget is not null)
            {
                return false;
            }
        }

        return true;
    }
}
