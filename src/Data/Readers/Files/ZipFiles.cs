using System.IO.Compression;
using DistOpt.Core;

namespace DistOpt.Data.Readers.Files;

/// <summary>Zip archives: workbooks, and tables that were zipped for download.</summary>
internal static class ZipFiles
{
    /// <summary>The one table in an archive, in place of the archive; a workbook or any other file as it is.</summary>
    public static InputFile Unpack(InputFile file, string name) => IsZip(file) ? Look(file, name) : file;

    public static bool IsZip(InputFile file) => InputFile.Head(file.OpenRead(), 4) is [(byte)'P', (byte)'K', 3, 4];

    private static InputFile Look(InputFile file, string name)
    {
        InputFile? result = null;
        try
        {
            // An entry yields no more than the length that it declares, so the declared lengths are enough to go by.
            using var archive = new ZipArchive(file.OpenRead());
            Limits.CheckExpansion(
                name, file.Length, (long)Math.Min(archive.Entries.Sum(entry => (double)entry.Length), long.MaxValue));
            ZipArchiveEntry[] entries = [.. archive.Entries.Where(entry => entry.Name is [not '.', ..])];
            bool isWorkbook = entries.Any(entry => entry.FullName.StartsWith("xl", StringComparison.OrdinalIgnoreCase)
                && entry.FullName.Contains("workbook.", StringComparison.OrdinalIgnoreCase));
            return result = isWorkbook ? file
                : entries is [ZipArchiveEntry only] ? InputFile.Copy(file.Path, only.Open())
                : throw new InputException(
                    $"{name} is a zip archive of {MessageText.List([.. entries.Select(entry => entry.FullName)])}. "
                    + "Unpack it and name the table, or save it as xlsx or CSV.");
        }
        catch (Exception failure) when (failure is InvalidDataException or NotSupportedException)
        {
            throw new InputException(
                $"{name} is a workbook or zip archive that is damaged or cut short. Copy or save it again.", failure);
        }
        finally
        {
            if (result != file)
            {
                file.Dispose();
            }
        }
    }
}
