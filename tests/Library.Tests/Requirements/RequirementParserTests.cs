using DistOpt.Core.Requirements;

namespace DistOpt.Library.Tests.Requirements;

public class RequirementParserTests
{
    [Theory]
    [InlineData("false_positive_rate <= 0.05", "Overall FalsePositiveRate <= 0.05")]
    [InlineData("  RECALL>=.7 ", "Overall TruePositiveRate >= 0.7")]
    [InlineData("recall[age >= 60] >= 0.7", "Overall TruePositiveRate [age AtLeast 60] >= 0.7")]
    [InlineData("gap(positive_rate by sex) <= 0.02", "Gap PositiveRate by sex <= 0.02")]
    [InlineData("Ratio( precision BY Sex )\u00A0≥ 80 %", "Ratio Precision by Sex >= 0.8")]
    [InlineData("each(accuracy by sex, race) >= 6e-1", "Each Accuracy by sex|race >= 0.6")]
    [InlineData("error ≤ 0.7%", "Overall Error <= 0.007")]
    [InlineData("error <= 0,025", "Overall Error <= 0.025")]
    [InlineData("churn(old_decision) <= 0.02", "Overall Churn of old_decision <= 0.02")]
    [InlineData("each(regression(`v 1`)[x<-2.5] by g) <= 1%", "Each Regression of v 1 [x Less -2.5] by g <= 0.01")]
    [InlineData("error[label == \"7\"] <= 0.1", "Overall Error [label Equal '7'] <= 0.1")]
    [InlineData("error[label = 7] <= 0.1", "Overall Error [label Equal 7] <= 0.1")]
    [InlineData("error[a ≠ “x ] y” AND b == ‘z’] <= 0.1", "Overall Error [a NotEqual 'x ] y'] [b Equal 'z'] <= 0.1")]
    [InlineData("error[name == 'O''Neil' and n == „ja“] <= 0.1", "Overall Error [name Equal 'O'Neil'] [n Equal 'ja'] <= 0.1")]
    [InlineData("error[sex == Female and job == \"\"] <= 0.1", "Overall Error [sex Equal 'Female'] [job Equal ''] <= 0.1")]
    [InlineData("error[per-week > 40 and emp.var <= −1] <= 1", "Overall Error [per-week Greater 40] [emp.var AtMost -1] <= 1")]
    [InlineData("gap(log_loss by by, `a``b`, Größe) <= 1.5", "Gap LogLoss by by|a`b|Größe <= 1.5")]
    [InlineData("error[a < 1 or a > 2 and b = x] <= 1", "Overall Error [a Less 1 or (a Greater 2 and b Equal 'x')] <= 1")]
    [InlineData("error[(a < 1 or a > 2) and not b = x] <= 1", "Overall Error [a Less 1 or a Greater 2] [not b Equal 'x'] <= 1")]
    [InlineData("error[job not in (\"a b\", 7)] <= 1", "Overall Error [not job In '\"a b\", 7'] <= 1")]
    [InlineData("error[not == 1 or or in (in)] <= 1", "Overall Error [not Equal 1 or or In '\"in\"'] <= 1")]
    [InlineData("error[day >= \"1970-01-03\"] <= 1", "Overall Error [day AtLeast 2] <= 1")]
    [InlineData("gap(f1 by bands(age, 25, 60) vs 30) <= 0.1", "Gap F1 by bands(age, 25, 60) vs \"25 to under 60\" <= 0.1")]
    [InlineData("ratio(cost by race within job, g vs White) <= 1.25", "Ratio Cost by race vs \"White\" within job|g <= 1.25")]
    [InlineData("gap(decision_rate(\"deny\") by sex) <= 0.1", "Gap DecisionRate of deny by sex <= 0.1")]
    public void Reads_every_form(string text, string expected)
    {
        Requirement parsed = RequirementParser.Parse(text);

        Assert.Equal(expected, Describe(parsed));
        Assert.Equal(text.Trim(), parsed.Text);
    }

    // '¦' marks where the caret must point.
    [Theory]
    [InlineData("¦recal >= 0.7", "Did you mean 'recall'?")]
    [InlineData("¦gaps(error by sex) <= 0.1", "Did you mean 'gap'?")]
    [InlineData("gap(¦fpr by sex) <= 0.1", "Did you mean 'false_positive_rate'?")]
    [InlineData("¦false positive rate <= 0.1", "Did you mean 'false_positive_rate'?")]
    [InlineData("¦0.05 >= error", "Expected the name of a rate")]
    [InlineData("¦", "Expected the name of a rate")]
    [InlineData("error <= ¦5", "Did you mean 5%?")]
    [InlineData("ratio(log_loss by g) >= ¦1.25", "between 0 and 1")]
    [InlineData("log_loss <= ¦-1", "never below 0")]
    [InlineData("log_loss <= ¦1,000", "Expected one number")]
    [InlineData("error <= ¦NaN", "Expected one number")]
    [InlineData("log_loss <= ¦1e999", "Expected one number")]
    [InlineData("error <= ¦0.1 and recall >= 0.5", "stands on its own")]
    [InlineData("error ¦< 0.1", "write <=")]
    [InlineData("error ¦== 0.1", "Use <= or >=")]
    [InlineData("gap(error by sex) ¦>= 0.1", "Cap it with <=")]
    [InlineData("ratio(error by sex) ¦<= 0.8", "floor with >=")]
    [InlineData("gap(error¦) <= 0.1", "Expected 'by'")]
    [InlineData("¦error by sex <= 0.1", "gap(...)")]
    [InlineData("gap(error by sex, ¦sex) <= 0.1", "named twice")]
    [InlineData("gap(error by marital ¦status) <= 0.1", "backticks")]
    [InlineData("gap(error by sex¦", "closing ')'")]
    [InlineData("¦auc >= 0.8", "maximize: auc")]
    [InlineData("churn ¦<= 0.1", "churn(old_decision)")]
    [InlineData("recall¦(sex) >= 0.1", "takes no column")]
    [InlineData("error[a == ¦\"x] <= 0.1", "never closed")]
    [InlineData("error[a < ¦\"x\"] <= 0.1", "only ==, != and in")]
    [InlineData("error[rate >= ¦5%] <= 0.1", "column's own unit")]
    [InlineData("error[pay >= 50¦,000] <= 0.1", "1234.5")]
    [InlineData("error[a == 1 ¦xor b == 2] <= 0.1", "Expected 'and', 'or'")]
    [InlineData("error[a == 1 ¦|| b == 2] <= 0.1", "the words 'and' and 'or'")]
    [InlineData("error[¦25 <= age] <= 0.1", "column first")]
    [InlineData("error[age ¦between 25 and 60] <= 0.1", "age >= 25 and age < 60")]
    [InlineData("error[job in ¦[\"a\"]] <= 0.1", "job in (")]
    [InlineData("error[day >= ¦\"06/01/2024\"] <= 0.1", "2024-06-30")]
    [InlineData("gap(error by bands(age, 60, ¦25)) <= 0.1", "above the one before")]
    [InlineData("gap(error by bands(age¦)) <= 0.1", "bands(age, 25, 60)")]
    [InlineData("gap(error by age ¦> 40) <= 0.1", "bands(age, 25, 60)")]
    [InlineData("gap(error by sex ¦per job) <= 0.1", "by sex within job")]
    [InlineData("each(¦gap(error by sex) by region) <= 0.1", "gap(error by sex within region)")]
    [InlineData("each(error by sex ¦vs m) <= 0.1", "use gap(...) or ratio(...)")]
    [InlineData("gap(error by sex, race vs m¦) <= 0.1", "one value for each column")]
    [InlineData("ratio(error by sex vs m) >= ¦80", "Did you mean 80%?")]
    [InlineData("decision_rate ¦<= 0.1", "decision_rate(\"deny\")")]
    [InlineData("¦npv >= 0.9", "Did you mean 'negative_predictive_value'?")]
    [InlineData("¦negative_rate <= 0.1", "decision_rate(")]
    [InlineData("¦f2 >= 0.5", "The rates and losses are")]
    [InlineData("¦mcc >= 0.5", "The rates and losses are")]
    public void Points_at_a_mistake(string marked, string advice)
    {
        string text = marked.Replace("¦", "");

        string[] lines = Assert.Throws<InputException>(() => RequirementParser.Parse(text)).Message.Split('\n');

        Assert.Contains(advice, lines[0]);
        Assert.Equal(["  " + text, "  " + new string(' ', marked.IndexOf('¦')) + "^"], lines[1..]);
    }

    [Theory]
    [InlineData("AUC", true, "Auc")]
    [InlineData("recall[age > 60]", true, "TruePositiveRate")]
    [InlineData("positive_rate", true, "PositiveRate")]
    [InlineData("positive_rate", false, "PositiveRate")]
    [InlineData("churn(old)", false, "Churn")]
    public void Reads_an_objective(string text, bool maximize, string metric)
    {
        Objective objective = RequirementParser.ParseObjective(text, maximize);

        Assert.Equal((metric, text, maximize), (objective.Quantity.Metric.ToString(), objective.Quantity.Text, objective.Maximize));
    }

    [Theory]
    [InlineData("recall", false, "Use 'maximize'")]
    [InlineData("log_loss", true, "Use 'minimize'")]
    [InlineData("gap(error by sex)", false, "under 'require'")]
    [InlineData("error <= 0.1", false, "under 'require'")]
    [InlineData("auc[a == 1]", true, "all rows")]
    public void Refuses_a_meaningless_objective(string text, bool maximize, string advice) =>
        Assert.Contains(advice, Assert.Throws<InputException>(() => RequirementParser.ParseObjective(text, maximize)).Message);

    [Fact]
    public void Every_metric_is_found_by_its_canonical_name() =>
        Assert.All(Enum.GetValues<Metric>(), metric => Assert.Equal(metric, MetricNames.Find(MetricNames.Of(metric))));

    [Fact]
    public void Any_text_gives_a_sound_requirement_or_a_short_message()
    {
        string[] pieces =
        [
            "gap(", "error", "churn(", " by ", " and ", "[", "]", ")", ",", "`", "\"", "“", "<=", ">=", "==", "%", "1e",
            " or ", "not ", " in (", "(", " vs ", " within ", "bands(", "2024-02-30",
        ];
        string[] seeds =
        [
            "each(churn(old)[age >= 60 and job == \"a b\"] by sex, `r c`) <= 2%", "ratio(recall by g) >= 0.8", "log_loss <= 0.3",
            "gap(f1[not (a < 1 or b in (2, \"x\"))] by bands(age, 25, 60) vs 30 within job) <= 0.1",
            "ratio(decision_rate(\"deny\")[day >= \"2024-06-01\"] by sex, race vs \"m\", \"W\") <= 1.2",
        ];
        var random = new Random(1);
        int accepted = 0;
        for (int trial = 0; trial < 20_000; trial++)
        {
            string text = Mutation.Of(seeds[trial % seeds.Length], pieces, random);
            if (Mutation.ValueOrMessage(text, RequirementParser.Parse) is { } parsed)
            {
                accepted++;
                Assert.InRange(parsed.Bound, 0, parsed.CanExceedOne() ? double.MaxValue : 1);
                Assert.Equal(Describe(parsed), Describe(RequirementParser.Parse(parsed.Text)));

                // A frontier restates the requirement with other bounds.
                Assert.Equal(Describe(parsed with { Bound = 0.5 }), Describe(parsed.WithBound(0.5)));
            }
        }

        Assert.InRange(accepted, 1000, 19_000);
    }

    [Fact]
    public void Any_column_name_survives_escaping()
    {
        var random = new Random(2);
        for (int trial = 0; trial < 2000; trial++)
        {
            string name = random.GetString("ab1 `'\"“’,()[]<=é-.", random.Next(1, 7));

            string escaped = RequirementParser.Escape(name);

            Assert.Equal(name, RequirementParser.Parse($"gap(error by {escaped}) <= 0.1").By.Single().Column);
            Assert.Equal(name, RequirementParser.Parse($"gap(error by _ within bands({escaped}, 1)) <= 0.1").Within.Single().Column);
            Assert.Equal(name, RequirementParser.ParseSlice($"not {escaped} in (1)").Condition.Comparisons().Single().Column);
        }
    }

    [Fact]
    public void A_slice_means_what_the_same_expression_means_in_code()
    {
        var random = new Random(3);
        for (int trial = 0; trial < 1000; trial++)
        {
            (string text, Func<int, bool> expected) = RandomSlice(random, depth: 4, binding: 0);
            Condition parsed = RequirementParser.ParseSlice(text).Condition;

            Assert.All(Enumerable.Range(0, 16), row => Assert.Equal(expected(row), parsed.Holds(test => Bit(row, test.Column[0] - 'a'))));
        }
    }

    [Fact]
    public void Deep_nesting_is_refused() => Assert.Contains(
        "at most 32", Assert.Throws<InputException>(() => RequirementParser.ParseSlice(new string('(', 3000))).Message);

    [Fact]
    public void Overlong_text_is_refused_unread() =>
        Assert.Contains(
            "at most 4000", Assert.Throws<InputException>(() => RequirementParser.Parse(new string('(', 1_000_000))).Message);

    private static bool Bit(int row, int column) => ((row >> column) & 1) == 1;

    // A row is four bits. Parentheses are written only where needed: `or` binds at 0, `and` at 1 and `not` at 2.
    private static (string Text, Func<int, bool> Holds) RandomSlice(Random random, int depth, int binding)
    {
        int kind = depth == 0 ? 3 : random.Next(4);
        if (kind == 3)
        {
            int column = random.Next(4);
            return ($"{(char)('a' + column)} == 1", row => Bit(row, column));
        }

        (string left, Func<int, bool> first) = RandomSlice(random, depth - 1, kind);
        if (kind == 2)
        {
            return ($"not {left}", row => !first(row));
        }

        (string right, Func<int, bool> second) = RandomSlice(random, depth - 1, kind);
        string text = $"{left} {(kind == 0 ? "or" : "and")} {right}";
        return (kind < binding ? $"({text})" : text, row => kind == 0 ? first(row) || second(row) : first(row) && second(row));
    }

    private static string Describe(Condition condition) => condition switch
    {
        Comparison test => FormattableString.Invariant($"{test.Column} {test.Relation} {test.Number ?? (object)$"'{test.Text}'"}"),
        Negation negation => $"not {Describe(negation.Part)}",
        AllOf all => $"({string.Join(" and ", all.Parts.Select(Describe))})",
        _ => string.Join(" or ", ((AnyOf)condition).Parts.Select(Describe)),
    };

    private static string Describe(Requirement parsed) =>
        $"{parsed.Aggregate} {parsed.Quantity.Metric}"
        + ((parsed.Quantity.Reference ?? parsed.Quantity.Class) is { } argument ? $" of {argument}" : "")
        + string.Concat(parsed.Quantity.Slice.Select(part => $" [{Describe(part)}]"))
        + (parsed.By.Count > 0 ? $" by {string.Join('|', parsed.By.Select(key => key.IsBanded ? key.Spell() : key.Column))}" : "")
        + (parsed.HasReferenceGroup ? $" vs {string.Join('|', parsed.ReferenceGroup)}" : "")
        + (parsed.Within.Count > 0 ? $" within {string.Join('|', parsed.Within)}" : "")
        + FormattableString.Invariant($" {(parsed.IsCap ? "<=" : ">=")} {parsed.Bound}");
}
