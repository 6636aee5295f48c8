using System.IO.Compression;
using System.Text;
using System.Text.RegularExpressions;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Data.Readers.Formats;

/// <summary>
/// Rewrites the two valid forms of xlsx that ExcelDataReader misreads: Strict Open XML, which has other namespaces, and
/// date1904="true", which LibreOffice writes where Excel writes "1".
/// </summary>
internal static partial class WorkbookDialect
{
    // Namespaces are declared at the start of a part, and the parts that list sheets and relationships are short.
    private const int HeadBytes = 1 << 20;

    /// <summary>A scratch copy in the usual form, or null if the workbook has that form already.</summary>
    public static InputFile? Translate(InputFile file)
    {
        using var archive = new ZipArchive(file.OpenRead());
        using Stream? workbook = archive.Entries
            .FirstOrDefault(entry => entry.Name.Equals("workbook.xml", StringComparison.OrdinalIgnoreCase))?.Open();
        string head = workbook is null ? "" : Head(workbook);
        return head == Usual(head) ? null : InputFile.Create(file.Path, target => Rewrite(archive, target));
    }

    private static void Rewrite(ZipArchive source, Stream target)
    {
        using var copy = new ZipArchive(target, ZipArchiveMode.Create, leaveOpen: true);
        foreach (ZipArchiveEntry entry in source.Entries.Where(entry => Path.GetExtension(entry.Name) is ".xml" or ".rels"))
        {
            using Stream from = entry.Open(), to = copy.CreateEntry(entry.FullName, CompressionLevel.Fastest).Open();
            to.Write(Encoding.Latin1.GetBytes(Usual(Head(from))));
            from.CopyTo(to);
        }
    }

    // Latin-1 gives every byte back unchanged, whatever the text's real encoding.
    private static string Head(Stream part) => Encoding.Latin1.GetString(new BinaryReader(part).ReadBytes(HeadBytes));

    private static string Usual(string xml) =>
        Date1904().Replace(StrictNamespace().Replace(xml, "=$1http://schemas.openxmlformats.org/$2/2006/"), "date1904=\"1\"");

    [GeneratedRegex("""=(["'])http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/""")]
    private static partial Regex StrictNamespace();

    [GeneratedRegex("""date1904\s*=\s*["']true["']""")]
    private static partial Regex Date1904();
}
