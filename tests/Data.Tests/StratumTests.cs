using DistOpt.Core.Stratification;
using DistOpt.Data.Datasets;

namespace DistOpt.Data.Tests;

public sealed class StratumTests : Workbench
{
    [Theory]
    [InlineData("1 0 0", "0", "1", null)]
    [InlineData("+1 -1 +1", "-1", "+1", null)]
    [InlineData("Yes no YES Yes", "no", "Yes", null)]
    [InlineData("True False True", "False", "True", null)]
    [InlineData("+ - +", "-", "+", null)]
    [InlineData("2 0 2", "0", "2", "larger")]
    [InlineData("1.0 0.0 1 1.0", "0.0", "1.0", null)]
    [InlineData("good bad good", "good", "bad", "rarer")]
    [InlineData("None some None", "None", "some", "rarer")]
    public void Labels_come_back_as_spelt_and_a_guessed_positive_class_is_explained(
        string labels, string negative, string positive, string? why)
    {
        string[] values = labels.Split(' ');

        Dataset data = Load("x,y\n" + Lines(values.Length, row => $"{row},{values[row]}"));

        Assert.Equal([negative, positive], data.Strata.Classes.Names);
        Assert.Equal(1, data.Strata.Classes.Positive);
        Assert.Equal(why is not null, data.Notes.Any(note => note.Contains($"positive class of 'y' is '{positive}', as the {why}")));
    }

    [Fact]
    public void The_positive_class_can_be_named()
    {
        DataSpec two = Data("x,y\n1,yes\n2,no\n"), three = Data("x,y\n1,10\n2,9\n3,2\n");

        Assert.Equal(["yes", "no"], Load(two with { Positive = "NO" }).Strata.Classes.Names);
        Assert.Equal(["no", "yes"], Load(two with { Positive = "true" }).Strata.Classes.Names);
        Assert.Equal(["2", "9", "10"], Load(three).Strata.Classes.Names);
        Assert.Equal((null, 1), (Load(three).Strata.Classes.Positive, Load(three with { Positive = "9" }).Strata.Classes.Positive));
        Refuses(() => Load(two with { Positive = "yess" }), "'yess'", "Did you mean 'yes'?");
        Refuses(
            () => Load(two with { Test = [Save("x,y\n1,no\n2,maybe\n")] }), "line 3, column 'y'",
            "'maybe' is not one of the classes");
    }

    [Fact]
    public void Groups_keep_their_names_and_blank_ones_form_a_group()
    {
        Dataset data = Load(
            Data("x,g,y\n1,70000,0\n2,3,1\n3,,1\n4,NA,1\n5,3.0,1\n6,3,0\n7,3,\n") with { Test = [Save("x,g,y\n1,500,1\n")] },
            "gap(error by g) <= 0.1");

        Assert.Equal(["3", "500", "70000", "(missing)"], data.Strata.GroupNames.Single());
        Assert.Equal([(0, 0), (0, 2), (1, 0), (1, 1), (1, 3)], data.Strata.Strata.Select(stratum => (stratum.Label, stratum.Groups[0])));
        Assert.Equal([1, 1, 2, 0, 2], data.Train.Counts.Rows);
        Assert.Equal([0, 0, 0, 1, 0], data.Test!.Counts.Rows);
        Says(data.Warnings, "'g'", "2 rows", "line 4", "(missing)");
        Says(data.Warnings, "1 row with no label", "line 8");
    }

    [Theory]
    [InlineData("age >= 60", 2)]
    [InlineData("age < 60", 1)]
    [InlineData("age == 60", 1)]
    [InlineData("age != 60", 3)]
    [InlineData("city == \"oslo\"", 2)]
    [InlineData("city != \"Oslo\"", 2)]
    [InlineData("city == \"\"", 1)]
    [InlineData("label == \"b\"", 3)]
    [InlineData("city in (\"oslo\", \"Bergen\")", 3)]
    [InlineData("age in (60, 61)", 2)]
    public void A_slice_holds_the_rows_that_pass(string comparison, int rows)
    {
        DataSpec file = Data("age,city,y\n59.5,Oslo,a\n60.0,Bergen,b\n61,OSLO,b\n,,b\n") with { Features = ["age", "city"] };

        Dataset data = Load(file, $"error[{comparison}] <= 0.1");

        Assert.Equal(
            rows,
            data.Strata.Strata.Zip(data.Train.Counts.Rows).Where(stratum => stratum.First.Conditions[0]).Sum(stratum => stratum.Second));
        Assert.Empty(data.Warnings);
    }

    [Fact]
    public void A_slice_that_is_misspelt_or_impossible_is_named()
    {
        const string File = "age,city,y\n1,Oslo,0\n2,Bergen,1\n";
        const string Rule = "error[city == \"Bregen\"] <= 0.1";

        Assert.DoesNotContain("Bergen", string.Concat(Load(File, Rule).Warnings.Select(warning => warning.Text)));
        Says(Load(File + Lines(29, row => $"{row},Bergen,1"), Rule).Warnings, "No row has 'Bregen'", "Did you mean 'Bergen'?");
        Refuses(() => Load(File, "error[city > 3] <= 0.1"), "line 2, column 'city'", "'Oslo' is not a number");
    }

    [Fact]
    public void Rows_with_no_label_are_kept_in_every_part_only_for_a_rate_that_needs_none()
    {
        string file = "x,g,price,y\n" + Lines(600, row => $"{row % 41},{"ab"[row % 2]},{(row % 3 == 0 ? "," : $"2,{row / 3 % 2}")}");
        DataSpec data = Data(file) with { Holdout = 0.2, Costs = new(new(0, "price"), new(1)) };
        static long Unlabelled(Dataset data, Split part) =>
            Rows(part).Count(row => data.Strata.Strata[row.Stratum].Label == Stratum.Unlabelled);

        Dataset kept = Load(Plan(data, "gap(positive_rate by g) <= 0.1", "cost <= 1") with { CertificationShare = 0.3 });
        Dataset dropped = Load(data, "gap(recall by g) <= 0.1");
        long[] unlabelled = Array.ConvertAll([kept.Train, kept.Test!, kept.Certification!], part => Unlabelled(kept, part));

        Assert.Equal((200, true), (unlabelled.Sum(), unlabelled.All(rows => rows > 20)));
        Assert.Equal(["0", "1"], kept.Strata.Classes.Names);
        Says(kept.Warnings, "Kept 200 rows with no label");
        Assert.Equal(400, dropped.Train.Counts.TotalRows + dropped.Test!.Counts.TotalRows);
        Says(dropped.Warnings, "Left out 200 rows with no label");
    }

    [Fact]
    public void An_audit_of_a_rate_that_needs_no_label_counts_rows_of_which_none_has_one_yet()
    {
        const string File = "x,alert,y\n1,0,\n2,1,\n3,0,\n";

        Assert.Equal(3, Load(Data(File) with { Features = [] }, "churn(alert) <= 0.1").Train.Counts.TotalRows);
        Refuses(() => Load(File, "positive_rate <= 0.1"), "no row has a value in the label column");
    }

    [Fact]
    public void Weight_three_counts_as_three_copies_and_weight_zero_as_none()
    {
        Dataset weighted = Load(Data("x,w,y\n1,3,0\n2,0.5,1\n900,0,2\n3,0.5,1\n") with { Weight = "w" });
        Dataset without = Load(Data("x,w,y\n1,3,0\n2,0.5,1\n3,0.5,1\n") with { Weight = "w" });

        Assert.Equal(Load("x,y\n1,0\n1,0\n1,0\n2,1\n").Train.Counts.Weights, weighted.Train.Counts.Weights);
        Assert.Equal([3, 0.5f, 0.5f], Rows(weighted.Train).Select(row => row.Weight));
        Assert.Equal(without.Train.Checksums, weighted.Train.Checksums);
    }

    [Theory]
    [InlineData("0", "every weight in column 'w' is 0")]
    [InlineData("-1", "line 3, column 'w': the weight is -1")]
    [InlineData("", "line 3, column 'w': the weight is missing")]
    [InlineData("inf", "line 3, column 'w'")]
    [InlineData("lots", "'lots' is not a number")]
    public void A_bad_weight_is_refused(string weight, string message) =>
        Refuses(() => Load(Data($"x,w,y\n1,0,0\n2,{weight},1\n") with { Weight = "w" }), message);

    [Theory]
    [InlineData("no,no yes,NO yes,yes", "no yes", "0 0 1")]
    [InlineData("no,0 yes,0 yes,1", "no yes", "0 0 1")]
    [InlineData("1,1 1,1", "0 1", "1")]
    [InlineData("1,0 1,1", "0 1", "0 1")]
    [InlineData("a,a b,d c,c", "a b c d", "0 3 2")]
    public void Decisions_are_counted_with_no_features(string rows, string classes, string decisions)
    {
        Dataset data = Load(Data("y,old\n" + rows.Replace(' ', '\n')) with { Features = [] }, "churn(old) <= 0.1");

        Assert.Equal(classes.Split(' '), data.Strata.Classes.Names);
        Assert.Equal(decisions, string.Join(' ', data.Strata.Strata.Select(stratum => stratum.Decisions[0])));
        Assert.All(Rows(data.Train), row => Assert.Empty(row.Features));
    }

    [Fact]
    public void Decisions_that_are_no_class_are_refused()
    {
        Refuses(
            () => Load(Data("y,old\n0,0.2\n1,0.9\n") with { Features = [] }, "churn(old) <= 0.1"), "line 2, column 'old'",
            "'0.2'");
        Refuses(() => Load("x,y,old\n1,0,0\n2,1,\n", "churn(old) <= 0.1"), "line 3, column 'old'", "missing");
    }

    [Fact]
    public void An_audit_uses_the_models_encoder_and_classes()
    {
        Dataset trained = Load("x,y\n1,good\n3,bad\n2,good\n");
        var classes = new Classes(["bad", "good"], 1);

        Dataset audited = Load(Plan(Data("other,Y,X\n5,GOOD,2\n")) with { Encoder = trained.Encoder, Classes = classes });

        Assert.Same(classes, audited.Strata.Classes);
        Assert.Equal(1, audited.Strata.Strata.Single().Label);
        Assert.Equal([0], Rows(audited.Train).Single().Features);
    }
}
