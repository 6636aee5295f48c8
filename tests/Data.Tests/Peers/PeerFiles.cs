using System.Text.Json;

namespace DistOpt.Data.Tests.Peers;

/// <summary>A column's values in the forms that suit its type; null stands for a missing one.</summary>
/// <param name="Numbers">As numbers.</param>
/// <param name="Days">As days since 1970.</param>
/// <param name="Texts">As they are spelt.</param>
/// <param name="Identities">For bytes that are no text, something that is equal where they are.</param>
internal sealed record ExpectedColumn(double?[]? Numbers, double?[]? Days, string?[]? Texts, string?[]? Identities);

/// <summary>Files that all hold one table.</summary>
internal sealed record ExpectedTable(string[] Files, Dictionary<string, ExpectedColumn> Columns);

/// <summary>The files that write_tables.py has other libraries write, made once for all the tests of a class.</summary>
public sealed class PeerFiles : IDisposable
{
    private readonly Scratch _scratch = new();
    private Task<ExpectedTable[]>? _written;

    internal Task<ExpectedTable[]> Written => _written ??= RunAsync(_scratch, []);

    public void Dispose() => _scratch.Dispose();

    /// <summary>What pyarrow reads in these Parquet files.</summary>
    internal static async Task<ExpectedTable[]> RunAsync(Scratch folder, string[] files)
    {
        string script = await File.ReadAllTextAsync(Checkout.PathOf("tests/Data.Tests/Peers/write_tables.py"));
        await Conda.PythonAsync(script, [folder.Root, .. files]);
        return JsonSerializer.Deserialize<ExpectedTable[]>(
            await File.ReadAllTextAsync(folder["expected.json"]), JsonSerializerOptions.Web)!;
    }
}
