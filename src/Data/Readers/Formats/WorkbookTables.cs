using System.Globalization;
using System.IO.Compression;
using System.Xml;
using System.Xml.Linq;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Data.Readers.Formats;

/// <summary>Reads the definitions of a workbook's tables (ECMA-376, part 1, 18.5), which ExcelDataReader passes over.</summary>
internal static class WorkbookTables
{
    /// <summary>The rows of a sheet, from 1, that its tables mark as total rows.</summary>
    public static HashSet<long> TotalRows(InputFile file, string sheet)
    {
        using var archive = new ZipArchive(file.OpenRead());
        var workbook = new Uri("file:///xl/workbook.xml");
        return
        [
            .. from entry in Elements(archive, workbook, "sheet")
               where (string?)entry.Attribute("name") == sheet
               let id = entry.Attributes().FirstOrDefault(attribute => attribute.Name.LocalName == "id")?.Value
               from part in Related(archive, workbook, link => (string?)link.Attribute("Id") == id)
               from definition in Related(archive, part, LeadsToTable)
               from table in Elements(archive, definition, "table")
               where (int?)table.Attribute("totalsRowCount") > 0
               select LastRow((string)table.Attribute("ref")!),
        ];
    }

    private static bool LeadsToTable(XElement link) => link.Attribute("Type")?.Value.EndsWith("/table", StringComparison.Ordinal) == true;

    private static long LastRow(string range) =>
        long.Parse(range.AsSpan(range.AsSpan().LastIndexOfAnyExceptInRange('0', '9') + 1), CultureInfo.InvariantCulture);

    private static IEnumerable<Uri> Related(ZipArchive archive, Uri part, Func<XElement, bool> isWanted) =>
        Elements(archive, new Uri(part, $"_rels/{part.Segments[^1]}.rels"), "Relationship")
            .Where(isWanted).Select(link => new Uri(part, (string?)link.Attribute("Target")));

    private static XElement[] Elements(ZipArchive archive, Uri part, string name)
    {
        if (archive.GetEntry(Uri.UnescapeDataString(part.AbsolutePath[1..])) is not { } entry)
        {
            return [];
        }

        using var xml = XmlReader.Create(entry.Open(), new XmlReaderSettings { CloseInput = true });
        return [.. XDocument.Load(xml).Descendants().Where(element => element.Name.LocalName == name)];
    }
}
