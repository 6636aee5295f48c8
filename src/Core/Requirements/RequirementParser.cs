using static System.FormattableString;

namespace DistOpt.Core.Requirements;

/// <summary>
/// Reads the requirement language:
/// <code>
/// requirement = (quantity | ("gap" | "ratio" | "each") "(" quantity "by" column {"," column} ")") ("≤" | "≥") number ["%"]
/// quantity    = metric ["(" column ")"] ["[" comparison {"and" comparison} "]"]
/// comparison  = column ("==" | "!=" | "&lt;" | "≤" | ">" | "≥") (number | text)
/// </code>
/// </summary>
internal static class RequirementParser
{
    public const int LongestText = 4000;

    /// <summary>Throws <see cref="InputException"/>, pointing at the place of the mistake.</summary>
    public static Requirement Parse(string text)
    {
        RequirementScanner scanner = Scan(text);
        Aggregate aggregate = ReadAggregate(scanner);
        int start = scanner.Position;
        Quantity quantity = ReadQuantity(scanner);
        if (quantity.Metric == Metric.Auc)
        {
            throw scanner.Mistake("auc cannot be bounded. Make it the objective, with 'maximize: auc'.", start);
        }

        if (aggregate == Aggregate.Overall && scanner.Take("by"))
        {
            throw scanner.Mistake("Say how the groups compare: put gap(...), ratio(...) or each(...) around this.", start);
        }

        List<string> by = aggregate == Aggregate.Overall ? [] : ReadGroups(scanner);
        bool isCap = ReadDirection(scanner, aggregate);
        return new Requirement(scanner.Text, aggregate, quantity, by, isCap, ReadBound(scanner, aggregate, quantity.Metric));
    }

    /// <summary>Reads what follows <c>minimize:</c> or <c>maximize:</c>.</summary>
    public static Objective ParseObjective(string text, bool maximize)
    {
        RequirementScanner scanner = Scan(text);
        if (ReadAggregate(scanner) != Aggregate.Overall)
        {
            throw scanner.Mistake("The objective is one rate or loss. Groups are compared under 'require'.", 0);
        }

        Quantity quantity = ReadQuantity(scanner);
        if (!scanner.AtEnd)
        {
            throw scanner.Mistake("The objective is one rate or loss, with nothing after it. Bounds go under 'require'.");
        }

        if (quantity is { Metric: Metric.Auc, Slice.Count: > 0 })
        {
            throw scanner.Mistake("auc is taken over all rows. Remove the slice.", scanner.Text.IndexOf('['));
        }

        if (!IsSensible(quantity.Metric, maximize))
        {
            (string better, string key) = maximize ? ("lower", "minimize") : ("higher", "maximize");
            throw scanner.Mistake($"This asks for the worst model, since {better} is better here. Use '{key}' for it.", 0);
        }

        return new Objective(quantity, maximize);
    }

    /// <summary>Whether an objective points towards better models. The positive rate has no better direction.</summary>
    public static bool IsSensible(Metric metric, bool maximize) => metric switch
    {
        Metric.PositiveRate => true,
        Metric.Accuracy or Metric.TruePositiveRate or Metric.TrueNegativeRate or Metric.Precision or Metric.Auc => maximize,
        _ => !maximize,
    };

    /// <summary>A column's name as a requirement must spell it.</summary>
    public static string Escape(string column) => RequirementScanner.IsBare(column) ? column : $"`{column.Replace("`", "``")}`";

    private static RequirementScanner Scan(string text) => text.Length <= LongestText
        ? new RequirementScanner(text.Trim().ReplaceLineEndings(" "))
        : throw new InputException($"{MessageText.Quote(text)} is too long: a requirement has at most {LongestText} characters.");

    private static Aggregate ReadAggregate(RequirementScanner scanner)
    {
        Aggregate aggregate = scanner.Take("gap") ? Aggregate.Gap
            : scanner.Take("ratio") ? Aggregate.Ratio
            : scanner.Take("each") ? Aggregate.Each
            : Aggregate.Overall;
        return aggregate == Aggregate.Overall || scanner.Take('(')
            ? aggregate
            : throw scanner.Mistake($"Expected '(', as in {scanner.Since(0)}(positive_rate by sex).");
    }

    private static Quantity ReadQuantity(RequirementScanner scanner)
    {
        int start = scanner.Position;
        string name = scanner.Word();
        Metric metric = MetricNames.Find(name) ?? throw scanner.Mistake(ExplainUnknown(name, start, scanner), start);
        string? reference = null;
        if (metric is Metric.Churn or Metric.Regression)
        {
            reference = scanner.Take('(')
                ? ReadColumn(scanner)
                : throw scanner.Mistake($"Name the column of earlier decisions, as in {name}(old_decision).");
            Close(scanner, ')', "Expected ')'. Put backticks around a column's name if it has spaces or signs.");
        }
        else if (scanner.Sees('('))
        {
            throw scanner.Mistake(
                $"{name} takes no column. Write a slice as {name}[age >= 60], and groups as each({name} by sex).");
        }

        List<Comparison> slice = [];
        if (scanner.Take('['))
        {
            do
            {
                slice.Add(ReadComparison(scanner));
            }
            while (scanner.Take("and"));
            Close(scanner, ']', "Expected 'and' or ']'. Put quotes around text, and write numbers as 1234.5.");
        }

        return new Quantity(scanner.Since(start), metric, slice, reference);
    }

    private static string ExplainUnknown(string name, int start, RequirementScanner scanner)
    {
        if (name.Length == 0 || TypedNumber.Share(name) is not null)
        {
            return "Expected the name of a rate or loss, as in 'false_positive_rate <= 0.05'.";
        }

        string[] known = start == 0 && scanner.Sees('(') ? ["gap", "ratio", "each", "churn", "regression"] : [.. MetricNames.All];
        string? meant = MetricNames.Translate(name);
        for (string words = name; meant is null && scanner.Word() is { Length: > 0 } next;)
        {
            words += "_" + next;
            meant = MetricNames.Find(words) is { } metric ? MetricNames.Of(metric) : MetricNames.Translate(words);
        }

        string advice = meant is null ? MessageText.Suggest(name, known) : $"Did you mean '{meant}'?";
        return $"Unknown name {MessageText.Quote(name)}. {advice}";
    }

    private static Comparison ReadComparison(RequirementScanner scanner)
    {
        string column = ReadColumn(scanner);
        Relation relation = scanner.TakeRelation()
            ?? throw scanner.Mistake(
                "Expected ==, !=, <, <=, > or >=. Put backticks around a column's name if it has spaces or signs.");
        int start = scanner.Position;
        if (scanner.Sees('`'))
        {
            throw scanner.Mistake("A column is compared with a number or with text in quotes, not with another column.");
        }

        string? quoted = scanner.Quoted();
        string value = quoted ?? scanner.Word();
        if (quoted is null && value.Length == 0)
        {
            throw scanner.Mistake("Expected a number, or text in quotes.");
        }

        bool orders = relation is not (Relation.Equal or Relation.NotEqual);
        double? number = quoted is null || orders ? TypedNumber.Plain(value) : null;
        return orders && number is null
            ? throw scanner.Mistake(
                "Expected a plain number such as 1234.5, in the column's own unit. Text takes only == and !=.", start)
            : new Comparison(column, relation, value, number);
    }

    private static string ReadColumn(RequirementScanner scanner)
    {
        int start = scanner.Position;
        string name = scanner.Quoted() ?? scanner.Word();
        return name.Length > 0 ? name : throw scanner.Mistake("Expected a column's name.", start);
    }

    private static List<string> ReadGroups(RequirementScanner scanner)
    {
        if (!scanner.Take("by"))
        {
            throw scanner.Mistake("Expected 'by' and the column whose values are the groups.");
        }

        List<string> columns = [];
        do
        {
            int start = scanner.Position;
            string column = ReadColumn(scanner);
            columns.Add(columns.Contains(column) ? throw scanner.Mistake("This column is named twice.", start) : column);
        }
        while (scanner.Take(','));
        Close(scanner, ')', "Expected ',' or ')'. Put backticks around a column's name if it has spaces or signs.");
        return columns;
    }

    private static bool ReadDirection(RequirementScanner scanner, Aggregate aggregate)
    {
        int start = scanner.Position;
        Relation? relation = scanner.TakeRelation();
        string? mistake = (relation, aggregate) switch
        {
            (Relation.AtLeast or Relation.Greater, Aggregate.Gap) =>
                "A gap is the largest value minus the smallest, and 0 when groups are alike. Cap it with <=.",
            (Relation.AtMost or Relation.Less, Aggregate.Ratio) =>
                "A ratio is the smallest value over the largest, and 1 when groups are alike. Give it a floor with >=.",
            (Relation.AtMost or Relation.AtLeast, _) => null,
            (Relation.Less or Relation.Greater, _) =>
                $"A value exactly at its bound meets it, so write {scanner.Since(start)}= and, if need be, tighten the number.",
            (Relation.Equal, _) => "A count of rows can seldom hit a number exactly. Use <= or >=, or one requirement of each.",
            _ => "Expected <= or >=, and a bound.",
        };
        return mistake is null ? relation == Relation.AtMost : throw scanner.Mistake(mistake, start);
    }

    private static double ReadBound(RequirementScanner scanner, Aggregate aggregate, Metric metric)
    {
        int start = scanner.Position;
        string text = scanner.Rest();
        double bound = TypedNumber.Share(text) ?? throw scanner.Mistake(
            "Expected one number, such as 0.05 or 5%, and nothing after it. Each requirement stands on its own.", start);
        string subject = aggregate == Aggregate.Ratio ? "A ratio"
            : aggregate == Aggregate.Gap ? "This gap"
            : MetricNames.Of(metric);
        if (bound < 0)
        {
            throw scanner.Mistake($"{subject} is never below 0.", start);
        }

        if (bound > 1 && (aggregate == Aggregate.Ratio || metric is not (Metric.LogLoss or Metric.HingeLoss)))
        {
            string mend = bound <= 100 ? Invariant($" Did you mean {bound}%?") : "";
            throw scanner.Mistake($"{subject} lies between 0 and 1.{mend}", start);
        }

        return Math.Abs(bound);
    }

    private static void Close(RequirementScanner scanner, char sign, string otherwise)
    {
        if (!scanner.Take(sign))
        {
            throw scanner.Mistake(scanner.AtEnd ? $"A closing '{sign}' is missing." : otherwise);
        }
    }
}
