using System.Globalization;
using System.Text;
using DistOpt.Core;
using DistOpt.Data.ObjectStores;

namespace DistOpt.Storage;

/// <summary>
/// What has happened to each job, for <c>jobs logs</c>. A store has no append, so each entry is an object, named by its time.
/// </summary>
internal sealed class JobLog(IObjectStore objects)
{
    private const int MostEntries = 1000;
    private const string Extension = ".txt";

    /// <summary>Never fails: a job must not be lost for want of a line in its log. The silo's own has the same events.</summary>
    public void Append(string id, params IEnumerable<string> lines)
    {
        DateTime now = DateTime.UtcNow;
        string text = string.Concat(
            lines.Select(
                line => string.Create(CultureInfo.InvariantCulture, $"{now:yyyy-MM-ddTHH:mm:ss.fff}Z {MessageText.Printable(line)}\n")));
        string name = string.Create(CultureInfo.InvariantCulture, $"{now.Ticks:D19}-{Random.Shared.GetHexString(4)}{Extension}");
        BestEffort.Run(() => objects.Put($"{StoreLayout.Log(id)}/{name}", Encoding.UTF8.GetBytes(text)));
    }

    /// <summary>The latest entries, oldest first.</summary>
    public string Read(string id) => string.Concat(objects.List(StoreLayout.Log(id))
        .Where(entry => entry.Key.EndsWith(Extension, StringComparison.Ordinal))
        .TakeLast(MostEntries)
        .Select(entry => Encoding.UTF8.GetString(objects.Read(entry.Key) ?? [])));
}
