using System.Text;
using DistOpt.Data.Readers;

namespace DistOpt.Data.Features;

/// <summary>Guesses a table's label and group columns from their names, places and values. It only ever suggests.</summary>
internal static class RoleGuess
{
    private const int MostSuggested = 3;
    private const int MostValues = 30;

    private static readonly string[] LabelWords = ["LABEL", "TARGET", "CLASS", "Y", "OUTCOME", "RESPONSE", "RESULT"];

    private static readonly string[] EventWords =
        ["APPROVED", "CHURN", "CHURNED", "DEFAULT", "FRAUD", "HIRED", "REPAID", "RISK", "SPAM", "SURVIVED", "DIAGNOSIS"];

    private static readonly string[] GroupWords =
    [
        "SEX", "GENDER", "FEMALE", "MALE", "RACE", "ETHNICITY", "ETHNIC", "GROUP", "AGE", "RELIGION", "DISABILITY", "NATIONALITY",
        "FOREIGN", "MARITAL", "LANGUAGE", "REGION", "COUNTRY", "SEGMENT",
    ];

    public static string[] Labels(IReadOnlyList<ColumnProfile> columns)
    {
        int Score(ColumnProfile column) =>
            (Words(column).Intersect(LabelWords).Any() ? 6 : Words(column).Intersect(EventWords).Any() ? 4 : 0)
            + (ReferenceEquals(column, columns[^1]) ? 3 : ReferenceEquals(column, columns[0]) ? 2 : 0)
            + (column.Distinct == 2 ? 2 : 0) - (GroupRank(column) is null ? 0 : 4);

        return [.. columns.Where(column => HoldsClasses(column) && Score(column) >= 2)
            .OrderByDescending(Score).Take(MostSuggested).Select(column => column.Name)];
    }

    public static string[] Groups(IReadOnlyList<ColumnProfile> columns, string? label) =>
    [
        .. columns.Where(
            column => column.Name != label && column.Distinct is >= 2 and <= MostValues && GroupRank(column) is not null)
            .OrderBy(GroupRank).Take(MostSuggested).Select(column => column.Name),
    ];

    private static bool HoldsClasses(ColumnProfile column) =>
        column is { Distinct: >= 2 and <= Limits.Classes / 2, LooksLikeId: false, Type: not ColumnType.Date }
        && (column.Type == ColumnType.Text || !column.Values.Any(value => value.Text.Contains('.')));

    // The earliest of the group words that is in its name or, for the two sexes, among its values.
    private static int? GroupRank(ColumnProfile column)
    {
        bool hasSexes =
            column.Values.Take(MostValues).Any(value => value.Text.Equals("female", StringComparison.OrdinalIgnoreCase));
        return hasSexes ? 0 : Array.FindIndex(GroupWords, Words(column).Contains) is >= 0 and int rank ? rank : null;
    }

    private static string[] Words(ColumnProfile column)
    {
        var words = new StringBuilder();
        char previous = ' ';
        foreach (char letter in column.Name)
        {
            words.Append(char.IsLower(previous) && char.IsUpper(letter) ? " " : "").Append(char.IsLetter(letter) ? letter : ' ');
            previous = letter;
        }

        return words.ToString().ToUpperInvariant().Split(' ');
    }
}
