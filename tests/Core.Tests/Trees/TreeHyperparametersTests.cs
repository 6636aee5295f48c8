using DistOpt.Core.Models;
using DistOpt.Core.Trees.Boosting;
using DistOpt.Core.Validation;

namespace DistOpt.Core.Tests.Trees;

public sealed class TreeHyperparametersTests
{
    [Theory]
    [InlineData(null, 0.05, 0.3)]
    [InlineData(0.02, 0.02, 0.02)]
    [InlineData(0.5, 0.5, 0.5)]
    public void The_learning_rate_rises_to_a_limit_unless_the_job_gives_one(double? given, double first, double last)
    {
        var spec = new ModelSpec(ModelKind.Trees) { LearningRate = given };
        var settings = TreeHyperparameters.ForLabel(spec, 1000, Folds.Covering(8), []);

        Assert.Equal((first, last), (settings.RateOfTree(0), settings.RateOfTree(settings.MostTrees)));
    }
}
