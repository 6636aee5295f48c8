namespace DistOpt.Tool.Tests.Training;

/// <summary>Rates counted from the output of <c>predict</c>, by code that shares nothing with the product.</summary>
internal sealed class Recount(Csv table, string label, string positive, string[] decisions)
{
    private readonly string[] _labels = table[label];

    public string[] Decisions => decisions;

    public static async Task<Recount> OfAsync(string folder, string data, string label = "label", string positive = "1")
    {
        Outcome predicted = (await ToolProcess.RunAsync("predict", Path.Combine(folder, "model.json"), data)).Expect(0);
        var table = Csv.Parse(File.ReadAllText(data));
        string[] decisions = Csv.Parse(predicted.Output)["prediction"];
        Assert.Equal(table.Rows.Length, decisions.Length);
        return new Recount(table, label, positive, decisions);
    }

    public double Rate(string name) => Rate(name, Enumerable.Range(0, decisions.Length));

    public double[] By(string name, params string[] columns)
    {
        string[][] values = [.. columns.Select(column => table[column])];
        return [.. Enumerable.Range(0, decisions.Length).GroupBy(i => string.Join('|', values.Select(column => column[i]))).Select(
            rows => Rate(name, rows))];
    }

    public double Gap(string name, params string[] columns) => By(name, columns).Max() - By(name, columns).Min();

    public double Ratio(string name, params string[] columns) => By(name, columns).Min() / By(name, columns).Max();

    /// <summary>Each group's rate, and the rows that it is a share of. With no column, all the rows are one group.</summary>
    public Dictionary<string, (double Rate, int Rows)> Groups(string name, string? column)
    {
        string[]? groups = column is null ? null : table[column];
        return Enumerable.Range(0, decisions.Length)
            .Where(i => name switch { "recall" => _labels[i] == positive, "false_positive_rate" => _labels[i] != positive, _ => true })
            .GroupBy(i => groups?[i] ?? "").ToDictionary(rows => rows.Key, rows => (Rate(name, rows), rows.Count()));
    }

    private double Rate(string name, IEnumerable<int> rows) => name switch
    {
        "error" => rows.Average(i => decisions[i] != _labels[i] ? 1.0 : 0),
        "positive_rate" => rows.Average(i => decisions[i] == positive ? 1.0 : 0),
        "recall" => Rate("positive_rate", rows.Where(i => _labels[i] == positive)),
        "false_negative_rate" => Rate("error", rows.Where(i => _labels[i] == positive)),
        "false_positive_rate" => Rate("positive_rate", rows.Where(i => _labels[i] != positive)),
        "precision" => rows.Where(i => decisions[i] == positive).Average(i => _labels[i] == positive ? 1.0 : 0),
        "negative_predictive_value" => 1 - Rate("error", rows.Where(i => decisions[i] != positive)),
        _ => throw new ArgumentOutOfRangeException(nameof(name)),
    };
}
