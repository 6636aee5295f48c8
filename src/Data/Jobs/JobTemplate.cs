using System.Text.Encodings.Web;
using DistOpt.Core;
using DistOpt.Core.Requirements;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Features;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Jobs;

/// <summary>A first job for a table. It trains as it stands, and its comments show rules for the table's own columns.</summary>
/// <param name="Train">The table's path, as the job should spell it.</param>
/// <param name="Profile">What the table holds.</param>
/// <param name="Label">The column to predict.</param>
/// <param name="Read">The settings that the table needed.</param>
internal sealed record JobTemplate(string Train, TableProfile Profile, ColumnProfile Label, ReadOptions Read)
{
    private const int CommentColumn = 34;
    private const int RuleCommentColumn = 52;

    // With fewer, a fifth of the rows would say little and be missed.
    private const int LeastRowsToHoldOut = 1000;

    /// <summary>Whether the label is a guess rather than the user's choice.</summary>
    public bool IsGuess { get; init; }

    /// <summary>The schema that editors should check the job against, if any.</summary>
    public string? Schema { get; init; }

    private bool IsBinary => Label.Distinct == 2;

    private bool IsAmount => Label.Distinct is not <= Limits.Classes;

    public string ToYaml() => string.Concat(Heading().Concat(Data()).Concat(Goal()).Select(line => line + "\n"));

    /// <summary>Text as a YAML value: bare only where no YAML reader could take it for anything else.</summary>
    private static string Value(string text) =>
        text is [char first, ..] && char.IsLetter(first) && text.All(c => char.IsLetterOrDigit(c) || c is '_' or '-' or '.' or '/')
        && text.ToLowerInvariant() is not ("null" or "true" or "false" or "yes" or "no" or "on" or "off")
            ? text
            : $"\"{JavaScriptEncoder.UnsafeRelaxedJsonEscaping.Encode(text)}\"";

    private static string List(IEnumerable<string> texts) => $"[{string.Join(", ", texts.Select(Value))}]";

    private static string Line(string code, string comment) =>
        $"{code.PadRight(CommentColumn)} # {comment.ReplaceLineEndings(" ")}";

    private static string Rule(string text, string comment)
    {
        bool isPlain = text.All(c => char.IsLetter(c) || c is >= ' ' and <= '~' and not (':' or '#'));
        return Line($"  # - {(isPlain ? text : Value(text))}".PadRight(RuleCommentColumn), comment);
    }

    private IEnumerable<string> Heading() => Schema is null ? [] : [$"# yaml-language-server: $schema={Schema}"];

    private IEnumerable<string> Data()
    {
        yield return "data:";
        yield return Line($"  train: {Value(Train)}", "relative to this file; also a folder, a glob or a list");
        foreach ((string key, bool isList, _) in ReadOptions.Keys)
        {
            if (key == "missing" && Read.MissingByColumn.Count > 0)
            {
                IEnumerable<string> entries = Read.MissingEntries.Select(entry => $"{Value(entry.Key)}: {List(entry.Value)}");
                yield return $"  {key}: {{{string.Join(", ", entries)}}}";
            }
            else if (Read.Given.TryGetValue(key, out IReadOnlyList<string>? given))
            {
                yield return $"  {key}: {(isList ? List(given) : Value(given[0]))}";
            }
        }

        yield return Line(
            Profile.Rows >= LeastRowsToHoldOut ? "  holdout: 0.2" : "  # holdout: 0.2", "rows kept for testing; or test: FILE");
        string[] others = [.. Profile.LikelyLabels.Where(name => name != Label.Name)];
        string guess = others is [] ? ": a guess, so check it" : $": a guess; or {MessageText.List(others)}";
        yield return Line($"  label: {Value(Label.Name)}", "the column to predict" + (IsGuess ? guess : ""));
        if (IsBinary && !Labels.IsUsualPair([.. Label.Values.Select(value => Labels.Key(value.Text))]))
        {
            yield return Line(
                $"  positive: {Value(Label.Values[1].Text)}",
                $"the rarer label; the other is {MessageText.Quote(Label.Values[0].Text)}");
        }

        string[] ids = [.. Profile.Columns.Where(column => column.LooksLikeId && column != Label).Select(column => column.Name)];
        yield return ids is []
            ? Line("  # ignore: []", "columns not to learn from")
            : Line($"  ignore: {List(ids)}", "not learnt from: these look like ids");
        yield return Line("  # categorical: []", "columns whose numbers are codes");
        yield return Line("  # min_category_rows: 10", "rarer values are pooled, and written nowhere");
        string? date = Profile.Columns.FirstOrDefault(column => column.Type == ColumnType.Date)?.Name;
        yield return Line($"  # time: {(date is null ? "COLUMN" : Value(date))}", "validate on later rows than the fit's");
        yield return Line("  # image: COLUMN", "PNG or JPEG files, for model: {kind: torch, file: net.pt}");
        yield return Line("  # memberships: {}", "groups known by probability: {race: {a: p_a, b: p_b}}");
        if (IsBinary || IsAmount)
        {
            yield return Line("  # monotone: {}", "such as {income: increasing, debt: decreasing}");
            yield return Line("  # base_score: COLUMN", "your own model's scores, to be corrected");
        }

        if (IsAmount)
        {
            yield return Line("  # exposure: COLUMN", "what the prediction is proportional to");
        }
    }

    private IEnumerable<string> Goal()
    {
        string? group = RoleGuess.Groups(Profile.Columns, Label.Name).FirstOrDefault();
        string by = group is null ? "COLUMN" : RequirementParser.Escape(group);
        yield return "";
        yield return Line("model: auto", "the better of linear and trees; or one of them, or mlp");
        yield return IsAmount
            ? Line("minimize: rmse", "or mae, pinball(0.9), poisson_deviance, ...")
            : Line("minimize: error", IsBinary ? "or another rate or loss; or maximize: recall, auc, ..." : "or log_loss");
        yield return "";
        yield return "# The rules that the model must meet. Remove the # before those that you want.";
        yield return "require:";
        if (IsBinary)
        {
            yield return Rule("false_positive_rate <= 0.05", "few false alarms");
            yield return Rule($"gap(positive_rate by {by}) <= 0.02", "groups get a yes about as often");
            yield return Rule($"ratio(positive_rate by {by}) >= 0.8", "the four-fifths rule");
            yield return Rule($"each(recall by {by}) >= 0.6", "no group is left behind");
        }
        else if (IsAmount)
        {
            yield return Rule($"ratio(mean_prediction by {by}) >= 0.95", "groups get about as much");
            yield return Rule($"0.95 <= each(balance by {by}) <= 1.05", "predicted totals match the actual ones");
        }
        else
        {
            yield return Rule($"each(error by {RequirementParser.Escape(Label.Name)}) <= 0.1", "no class is left behind");
            yield return Rule($"gap(error by {by}) <= 0.02", "groups are served about as well");
        }

        yield return "";
        if (IsBinary)
        {
            yield return Line("# cutoffs: [0.6, 0.7, 0.8]", "shares decided positive at which gaps and ratios hold too");
        }

        yield return Line("# holds_on: training", "only if this table is the whole population");
        yield return Line("# confidence: 0.95", "certify the rules for unseen rows too");
    }
}
