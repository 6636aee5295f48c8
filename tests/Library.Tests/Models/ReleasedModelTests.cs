using System.Globalization;

namespace DistOpt.Library.Tests.Models;

/// <summary>Models of format 2, each beside what the <c>predict</c> of its version made of some made-up rows.</summary>
public sealed class ReleasedModelTests
{
    [Theory]
    [InlineData("linear", "new.csv")]
    [InlineData("perceptron", "new.csv")]
    [InlineData("trees", "new.csv")]
    [InlineData("classes-linear", "new.csv")]
    [InlineData("classes-trees", "new.csv")]
    [InlineData("sparse-linear", "new.svm")]
    [InlineData("sparse-trees", "new.svm")]
    public void It_decides_as_it_did_and_so_does_a_copy_saved_today(string name, string rows)
    {
        string[][] expected = [.. File.ReadLines(PathOf($"{name}.csv")).Skip(1).Select(line => line.Split(','))];
        var released = Classifier.Load(PathOf($"{name}.json"));
        using var copy = new MemoryStream();
        released.Save(copy);
        copy.Position = 0;

        foreach (Classifier model in (Classifier[])[released, Classifier.Load(copy)])
        {
            CalibratedPrediction[] found = [.. model.PredictAllProbabilities(TabularData.FromFile(PathOf(rows)))];
            Assert.Equal(expected.Select(cells => cells[0]), found.Select(row => row.Prediction.Label));
            Assert.Equal(
                expected.SelectMany(cells => cells[1..]).Select(cell => float.Parse(cell, CultureInfo.InvariantCulture)),
                found.SelectMany(row => row.Probabilities.Prepend(row.Prediction.Score)),
                (then, now) => Math.Abs(then - now) <= 1e-6);
        }
    }

    private static string PathOf(string file) => Checkout.PathOf($"tests/Library.Tests/Fixtures/models-v2/{file}");
}
