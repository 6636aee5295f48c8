using System.Numerics;
using DistOpt.Core.Rows;
using DistOpt.Core.Trees;
using DistOpt.Data.Models;
using DistOpt.Data.Readers;
using DistOpt.Tool.Tests.Rules;
using DistOpt.Tool.Tests.Training;
using MathNet.Numerics;

namespace DistOpt.Tool.Tests.Explanations;

/// <summary>Contributions add up to the score, and are the Shapley values that their definition gives.</summary>
public sealed class ReasonTests : TrainingTest
{
    // Numbers, one with missing cells; a category; and a date.
    private static readonly string[] Columns = ["x", "s", "age", "job", "applied"];

    [Theory]
    [InlineData("linear", "label")]
    [InlineData("mlp", "label")]
    [InlineData("trees", "label")]
    [InlineData("linear", "grade")]
    [InlineData("mlp", "grade")]
    [InlineData("trees", "grade")]
    public async Task Contributions_add_up_to_the_score_on_every_new_row(string kind, string label)
    {
        Classifier model = await TrainAsync(kind, label, Table(2000));
        TabularData fresh = DataOf(Table(1000).With("job", (i, job) => i % 50 == 0 ? "pilot" : job));

        Explanation[] explanations = [.. model.ExplainAll(fresh, cancellationToken: default)];

        Assert.Equal(model.PredictAll(fresh, cancellationToken: default), explanations.Select(row => row.Prediction));
        Assert.All(explanations, row =>
        {
            double total = row.Baseline + row.Contributions.Sum(part => part.Value);
            Assert.Equal(Columns.Order(), row.Contributions.Select(part => part.Column).Order());
            Assert.Equal(row.Margin, total, tolerance: 1e-4 * (1 + row.Margin));
            if (label == "label")
            {
                Assert.Equal(row.Prediction.Score, SpecialFunctions.Logistic(SignOf(row) * total), tolerance: 1e-4);
            }
        });
    }

    // An absent column takes its value from each training row in turn.
    [Fact]
    public async Task A_linear_models_are_the_Shapley_values_over_the_training_rows()
    {
        Csv table = Table(300);
        Classifier model = await TrainAsync("linear", "label", table, "log_loss");

        foreach ((string[] row, Explanation explanation) in table.Rows.Take(8).Zip(model.ExplainAll(DataOf(table), null, default)))
        {
            AssertShapleyValues(explanation, present =>
            {
                Csv mixed = present.Aggregate(table, (rows, name) => rows.With(name, (_, _) => row[Array.IndexOf(table.Header, name)]));
                return SignOf(explanation) * model.PredictAll(DataOf(mixed), null, default).Average(p => SpecialFunctions.Logit(p.Score));
            });
        }
    }

    // An absent column follows both sides of a split, in proportion to their training rows.
    [Theory]
    [InlineData("label")]
    [InlineData("grade")]
    public async Task Those_of_trees_are_the_Shapley_values_over_their_paths(string label)
    {
        Classifier model = await TrainAsync("trees", label, Table(2000));
        (StoredModel stored, Csv fresh) = (model.Stored, Table(12));
        var trees = (TreeModel)stored.Model;
        FeatureSchema schema = FeatureSchemas.Of(stored.Encoder);
        string[] names = [.. trees.Inputs.Select(input => FeatureSchemas.ColumnName(stored.Encoder, input.ColumnIn(schema)))];

        foreach (string[] row in fresh.Rows)
        {
            FeatureRows encoded = stored.Encoder.Encode(TableSource.FromRows("row", fresh.Header, [row]), []).First();
            double[] outputs = Outputs(Columns);
            int[] ranking = [.. Enumerable.Range(0, outputs.Length).OrderByDescending(k => outputs[k])];

            AssertShapleyValues(
                model.ExplainAll(DataOf(fresh with { Rows = [row] }), null, default).Single(),
                present => Outputs(present)[ranking[0]] - Outputs(present)[ranking[1]]);

            // One for each class. Of two, the first is zero.
            double[] Outputs(string[] present)
            {
                var walk = new TreeWalk(trees.Inputs, encoded, input => present.Contains(names[input]));
                double[] estimates = Array.ConvertAll(trees.Estimates, estimate => estimate.Bias + estimate.Trees.Sum(walk.Expected));
                IEnumerable<double> own = Enumerable.Range(0, trees.Outputs)
                    .Select(k => trees.Head.Bias(k) + estimates.Select((estimate, e) => trees.Head.Weight(e, k) * estimate).Sum());
                return trees.Outputs == 1 ? [0, .. own] : [.. own];
            }
        }
    }

    [Theory]
    [InlineData("linear")]
    [InlineData("trees")]
    public async Task Predict_names_the_columns_that_push_furthest_towards_the_decision(string kind)
    {
        Classifier model = await TrainAsync(kind, "label", Table(2000));
        model.Save(Scratch["model.json"]);
        File.WriteAllText(Data, Table(500).ToString());

        Outcome predicted = await ToolProcess.RunAsync("predict", Scratch["model.json"], Data, "--reasons", "3");

        var output = Csv.Parse(predicted.Expect(0).Output);
        Assert.Equal(["prediction", "score", "reason_1", "reason_2", "reason_3"], output.Header);
        Assert.Equal(
            model.ExplainAll(TabularData.FromFile(Data), null, default).Select(row =>
                row.Contributions.OrderByDescending(part => part.Value).Take(3).Select(part => part.Value > 0 ? part.Column : "")),
            output.Rows.Select(row => row[2..]));
    }

    private static Csv Table(int rows) => Applicant.Table(rows).With("x", (i, x) => i % 7 == 3 ? "" : x);

    private static TabularData DataOf(Csv table) => TabularData.FromRows(table.Header, table.Rows);

    private static int SignOf(Explanation explanation) => explanation.Prediction.Label == "yes" ? 1 : -1;

    private static async Task<Classifier> TrainAsync(string kind, string label, Csv table, string objective = "error")
    {
        var options = new TrainingOptions
        {
            Label = label,
            Features = Columns,
            Model = kind,
            Minimize = objective,
            Require = [$"gap(decision_rate(\"{(label == "label" ? "yes" : "deny")}\") by sex) <= 0.05"],
        };
        return (await Trainer.TrainAsync(DataOf(table), options)).Model;
    }

    // φᵢ = Σ over sets S without i of (v(S ∪ {i}) − v(S)) / (n · C(n − 1, |S|)).
    private static void AssertShapleyValues(Explanation explanation, Func<string[], double> margin)
    {
        int n = Columns.Length;
        double[] values = [.. Enumerable.Range(0, 1 << n).Select(set => margin([.. Columns.Where((_, i) => Has(set, i))]))];
        Assert.Equal(values[0], explanation.Baseline, tolerance: 1e-3);
        Assert.All(Columns, (column, i) =>
        {
            double shapley = Enumerable.Range(0, 1 << n).Where(set => !Has(set, i)).Sum(set =>
                (values[set | (1 << i)] - values[set]) / (n * SpecialFunctions.Binomial(n - 1, BitOperations.PopCount((uint)set))));
            Assert.Equal(shapley, explanation.Contributions.Single(part => part.Column == column).Value, tolerance: 1e-3);
        });

        static bool Has(int set, int column) => ((set >> column) & 1) == 1;
    }

    /// <summary>One row's way down a tree, node by node.</summary>
    private sealed class TreeWalk(TreeInput[] inputs, FeatureRows row, Func<int, bool> isPresent)
    {
        public double Expected(Tree tree) => Visit(tree.Nodes, 0).Value;

        private (double Value, double Rows) Visit(TreeNode[] nodes, int n)
        {
            TreeNode node = nodes[n];
            if (node.IsLeaf)
            {
                return (node.Value, node.Rows);
            }

            (double left, double leftRows) = Visit(nodes, node.Left);
            (double right, double rightRows) = Visit(nodes, node.Left + 1);
            double share = !isPresent(node.Input) ? leftRows / (leftRows + rightRows) : GoesLeft(node) ? 1 : 0;
            return ((share * left) + ((1 - share) * right), leftRows + rightRows);
        }

        private bool GoesLeft(TreeNode split)
        {
            TreeInput input = inputs[split.Input];
            if (input.Kind == InputKind.Category)
            {
                return split.LeftLevels.Contains(Array.IndexOf(input.Levels, row.Codes.Span[input.Index]) + 1);
            }

            bool isMissing = input.MissingFeature >= 0 && row.Dense.Span[input.MissingFeature] != 0;
            return isMissing ? split.MissingGoesLeft : row.Dense.Span[input.Index] <= split.Threshold;
        }
    }
}
