using static System.FormattableString;

namespace DistOpt.Core.Requirements;

/// <summary>
/// Reads the requirement language:
/// <code>
/// requirement = (quantity | ("gap" | "ratio" | "each") "(" quantity grouping) ("≤" | "≥") number ["%"]
/// quantity    = metric ["(" (column | class | number) ")"] ["[" slice "]"] ["at cutoff" number]
/// </code>
/// <see cref="GroupingParser"/> and <see cref="SliceParser"/> give the rest.
/// </summary>
internal static class RequirementParser
{
    public const int LongestText = 4000;

    /// <summary>Throws <see cref="InputException"/>, pointing at the place of the mistake.</summary>
    public static Requirement Parse(string text)
    {
        RequirementScanner scanner = Scan(text);
        Requirement requirement = ReadSubject(scanner, ReadAggregate(scanner));
        requirement = requirement with { IsCap = ReadDirection(scanner, requirement) };
        return requirement with { Bound = ReadBound(scanner, requirement) };
    }

    /// <summary>Also reads a range, as in <c>0.95 &lt;= each(balance by area) &lt;= 1.05</c>, which is a floor and a cap.</summary>
    public static Requirement[] ParseEach(string text)
    {
        RequirementScanner scanner = Scan(text);
        string whole = scanner.Text;
        int first = whole.IndexOfAny(['<', '≤']), last = whole.LastIndexOfAny(['<', '≤']);
        if (first <= 0 || first == last || TypedNumber.Share(whole[..first]) is null)
        {
            return [Parse(text)];
        }

        scanner.Rewind(first);
        return scanner.TakeRelation() == Relation.AtMost
            ? [Parse($"{whole[scanner.Position..last].Trim()} >= {whole[..first].Trim()}"), Parse(whole[scanner.Position..])]
            : throw scanner.Mistake("A value exactly at its bound meets it, so write <= on both sides.", first);
    }

    /// <summary>Reads a slice that stands alone, with or without its brackets.</summary>
    public static RowFilter ParseSlice(string text)
    {
        RequirementScanner scanner = Scan(text);
        bool bracketed = scanner.Take('[');
        Condition condition = SliceParser.Read(scanner);
        if (bracketed)
        {
            scanner.Close(']', SliceParser.Unexpected(scanner, "']'"));
        }

        return scanner.AtEnd ? new RowFilter(scanner.Text, condition) : throw scanner.Mistake(SliceParser.Unexpected(scanner, "the end"));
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
        if (!scanner.AtEnd || quantity.Cutoff is not null)
        {
            throw scanner.Mistake("The objective is one rate or loss, with nothing after it. Bounds go under 'require'.");
        }

        if (quantity is { Metric: Metric.Auc, Slice.Count: > 0 })
        {
            throw scanner.Mistake("auc is taken over all rows. Remove the slice.", scanner.Text.IndexOf('['));
        }

        if (quantity.Metric.IsOfRegression() && !(quantity.Metric.IsLoss() && quantity.Slice is []))
        {
            throw scanner.Mistake("A regression minimises a loss over all rows, such as rmse. Bound anything else under 'require'.", 0);
        }

        if (!IsSensible(quantity.Metric, maximize))
        {
            (string better, string key) = maximize ? ("lower", "minimize") : ("higher", "maximize");
            throw scanner.Mistake($"This asks for the worst model, since {better} is better here. Use '{key}' for it.", 0);
        }

        return new Objective(quantity, maximize);
    }

    /// <summary>Reads a rate or loss that the program itself wrote.</summary>
    public static Quantity ParseQuantity(string text) => ReadQuantity(Scan(text));

    /// <summary>Whether an objective points towards better models. The positive rate has no better direction.</summary>
    public static bool IsSensible(Metric metric, bool maximize) => (metric.HigherIsBetter() ?? maximize) == maximize;

    /// <summary>A column's name as a requirement must spell it.</summary>
    public static string Escape(string column) => RequirementScanner.IsBare(column) ? column : $"`{column.Replace("`", "``")}`";

    private static RequirementScanner Scan(string text) => text.Length <= LongestText
        ? new RequirementScanner(text.Trim().ReplaceLineEndings(" "))
        : throw new InputException($"{MessageText.Quote(text)} is too long: a requirement has at most {LongestText} characters.");

    private static Aggregate ReadAggregate(RequirementScanner scanner)
    {
        int start = scanner.Position;
        foreach (Aggregate aggregate in (Aggregate[])[Aggregate.Gap, Aggregate.Ratio, Aggregate.Each])
        {
            if (scanner.Take(aggregate.ToString()))
            {
                return scanner.Take('(')
                    ? aggregate
                    : throw scanner.Mistake($"Expected '(', as in {scanner.Since(start)}(positive_rate by sex).");
            }
        }

        return Aggregate.Overall;
    }

    // All that stands left of the bound.
    private static Requirement ReadSubject(RequirementScanner scanner, Aggregate aggregate)
    {
        int start = scanner.Position;
        if (aggregate != Aggregate.Overall && ReadAggregate(scanner) is not Aggregate.Overall and Aggregate inner)
        {
            throw scanner.Mistake(ExplainNesting(scanner, aggregate, inner), start);
        }

        Quantity quantity = ReadQuantity(scanner);
        if (quantity.Metric == Metric.Auc)
        {
            throw scanner.Mistake("auc cannot be bounded. Make it the objective, with 'maximize: auc'.", start);
        }

        var requirement = new Requirement(scanner.Text, aggregate, quantity, [], IsCap: true, Bound: 0);
        if (quantity.Cutoff is not null && !(requirement.ComparesGroups && quantity.Metric.CountsDecisions()))
        {
            throw scanner.Mistake("Only a gap or ratio of a rate of decisions is taken at a cut-off.", start);
        }

        if (aggregate != Aggregate.Overall)
        {
            return GroupingParser.Read(scanner, requirement);
        }

        return scanner.Take("by") || scanner.Take("within")
            ? throw scanner.Mistake("Say how the groups compare: put gap(...), ratio(...) or each(...) around this.", start)
            : requirement;
    }

    // each(gap(RATE by sex) by job) means gap(RATE by sex within job).
    private static string ExplainNesting(RequirementScanner scanner, Aggregate outer, Aggregate inner)
    {
        const int LongestShown = 200;
        string form = "gap(positive_rate by sex within job)";
        if (outer == Aggregate.Each)
        {
            Requirement inside = GroupingParser.Read(scanner, new Requirement(scanner.Text, inner, ReadQuantity(scanner), [], true, 0));
            string meant = (inside with { Within = [.. inside.Within, .. GroupingParser.Read(scanner, inside).By] }).Subject();
            form = meant.Length <= LongestShown ? MessageText.Printable(meant) : form;
        }

        return $"gap, ratio and each do not nest. To compare groups inside each value of another column, write {form}.";
    }

    private static Quantity ReadQuantity(RequirementScanner scanner)
    {
        int start = scanner.Position;
        string name = scanner.Word();
        Metric metric = MetricNames.Find(name) ?? throw scanner.Mistake(ExplainUnknown(name, start, scanner), start);
        (string? reference, string? decided, double? parameter) = (null, null, null);
        if (metric is Metric.Churn or Metric.Regression or Metric.MeanChange)
        {
            reference = scanner.Take('(')
                ? scanner.Column()
                : throw scanner.Mistake(metric == Metric.MeanChange
                    ? $"Name the column of earlier predictions, as in {name}(old_price)."
                    : $"Name the column of earlier decisions, as in {name}(old_decision).");
            scanner.Close(')', "Expected ')'. Put backticks around a column's name if it has spaces or signs.");
        }
        else if (metric == Metric.DecisionRate)
        {
            decided = scanner.Take('(')
                ? SliceParser.ReadValue(scanner).Text
                : throw scanner.Mistake($"Name the class whose share is counted, as in {name}(\"deny\").");
            scanner.Close(')', "Expected ')'. Name one class, in quotes.");
        }
        else if (metric is Metric.Pinball or Metric.TweedieDeviance or Metric.ShareAbove)
        {
            parameter = ReadParameter(scanner, metric);
        }
        else if (scanner.Sees('('))
        {
            throw scanner.Mistake(ExplainArgument(name, metric));
        }

        IReadOnlyList<Condition> slice = [];
        if (scanner.Take('['))
        {
            Condition condition = SliceParser.Read(scanner);
            slice = condition is AllOf all ? all.Parts : [condition];
            scanner.Close(']', SliceParser.Unexpected(scanner, "']'"));
        }

        double? cutoff = scanner.Take("at") ? ReadCutoff(scanner) : null;
        return new Quantity(scanner.Since(start), metric, slice, reference) { Class = decided, Parameter = parameter, Cutoff = cutoff };
    }

    private static double ReadCutoff(RequirementScanner scanner)
    {
        int start = scanner.Position;
        return scanner.Take("cutoff") && TypedNumber.Share(scanner.Word()) is > 0 and < 1 and double share
            ? Math.Round(share, 12)
            : throw scanner.Mistake("Expected a share of positive decisions, as in 'at cutoff 0.7'.", start);
    }

    private static double ReadParameter(RequirementScanner scanner, Metric metric)
    {
        int start = scanner.Position;
        double? given = scanner.Take('(') && !scanner.Sees(')') ? TypedNumber.Plain(SliceParser.ReadValue(scanner).Text) : null;
        string? wanted = metric switch
        {
            Metric.Pinball when given is not (> 0 and < 1) => "a quantile between 0 and 1, as in pinball(0.9)",
            Metric.TweedieDeviance when given is not (> 1 and < 2) => "a power between 1 and 2, as in tweedie_deviance(1.5)",
            Metric.ShareAbove when given is null => "a number, as in share_above(600)",
            _ => null,
        };
        if (wanted is not null)
        {
            throw scanner.Mistake($"{MetricNames.Of(metric)} takes {wanted}.", start);
        }

        scanner.Close(')', "Expected ')' after the number.");
        return given!.Value;
    }

    private static string ExplainArgument(string name, Metric metric) => metric switch
    {
        Metric.Cost => $"{name} takes its prices from the job, as in {Costs.Example}.",
        _ => $"{name} takes no column. Write a slice as {name}[age >= 60], and groups as each({name} by sex)."
            + (metric == Metric.PositiveRate ? " The share given another class is decision_rate(\"deny\")." : ""),
    };

    private static string ExplainUnknown(string name, int start, RequirementScanner scanner)
    {
        if (name.Length == 0 || TypedNumber.Share(name) is not null)
        {
            return "Expected the name of a rate or loss, as in 'false_positive_rate <= 0.05'.";
        }

        bool opens = start == 0 && scanner.Sees('(');
        string? meant = MetricNames.Translate(name);
        for (string words = name; meant is null && scanner.Word() is { Length: > 0 } next;)
        {
            words += "_" + next;
            meant = MetricNames.Find(words) is { } metric ? MetricNames.Of(metric) : MetricNames.Translate(words);
        }

        meant ??= MetricNames.CorrectTypo(name, opens ? ["gap", "ratio", "each", .. MetricNames.All] : MetricNames.All);
        string advice = meant is not null
            ? $"Did you mean '{meant}'?"
            : $"The rates and losses are {string.Join(", ", MetricNames.All)}. Groups go in gap(...), ratio(...) or each(...).";
        return $"Unknown name {MessageText.Quote(name)}. {advice}";
    }

    private static bool ReadDirection(RequirementScanner scanner, Requirement requirement)
    {
        int start = scanner.Position;
        Relation? relation = scanner.TakeRelation();
        string? mistake = (relation, requirement.Aggregate) switch
        {
            (Relation.AtLeast or Relation.Greater, Aggregate.Gap) =>
                "A gap is the largest value minus the smallest, and 0 when groups are alike. Cap it with <=.",
            (Relation.AtMost or Relation.Less, Aggregate.Ratio) when !requirement.HasReferenceGroup =>
                "A ratio is the smallest value over the largest, and 1 when groups are alike. Give it a floor with >=, "
                + "or name a reference group, as in by race vs \"White\".",
            (Relation.AtMost or Relation.AtLeast, _) => null,
            (Relation.Less or Relation.Greater, _) =>
                $"A value exactly at its bound meets it, so write {scanner.Since(start)}= and, if need be, tighten the number.",
            (Relation.Equal, _) => "A count of rows can seldom hit a number exactly. Use <= or >=, or one requirement of each.",
            _ => "Expected <= or >=, and a bound.",
        };
        return mistake is null ? relation == Relation.AtMost : throw scanner.Mistake(mistake, start);
    }

    private static double ReadBound(RequirementScanner scanner, Requirement requirement)
    {
        // A floor above this on a ratio to a reference group is a percentage that lacks its sign.
        const double MostRatioFloor = 10;

        int start = scanner.Position;
        double bound = TypedNumber.Share(scanner.Rest()) ?? throw scanner.Mistake(
            "Expected one number, such as 0.05 or 5%, and nothing after it. Each requirement stands on its own.", start);
        string subject = requirement.Aggregate switch
        {
            Aggregate.Ratio => "A ratio",
            Aggregate.Gap => "This gap",
            _ => MetricNames.Of(requirement.Quantity.Metric),
        };
        Metric metric = requirement.Quantity.Metric;
        if (metric.IsMeanOfAmounts() && metric != Metric.Balance && requirement.Aggregate != Aggregate.Ratio && scanner.Text.EndsWith('%'))
        {
            throw scanner.Mistake($"{subject} is an amount, not a share. Give a plain number, or compare groups with ratio(...).", start);
        }

        if (bound < 0)
        {
            return metric == Metric.MeanPrediction && !requirement.ComparesGroups
                ? bound
                : throw scanner.Mistake($"{subject} is never below 0.", start);
        }

        string percentage = bound <= 100 ? Invariant($" Did you mean {bound}%?") : "";
        if (bound > 1 && !requirement.CanExceedOne())
        {
            throw scanner.Mistake($"{subject} lies between 0 and 1.{percentage}", start);
        }

        return bound > MostRatioFloor && requirement is { Aggregate: Aggregate.Ratio, IsCap: false }
            ? throw scanner.Mistake($"A ratio is 1 when groups are alike.{percentage}", start)
            : Math.Abs(bound);
    }
}
