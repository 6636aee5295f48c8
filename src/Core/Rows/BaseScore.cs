namespace DistOpt.Core.Rows;

/// <summary>Another model's score, on the scale of ours: a feature plus a bias.</summary>
/// <param name="Feature">A number's feature.</param>
/// <param name="Bias">What the encoder took off to centre it.</param>
/// <param name="IsWithheld">Whether trees are to learn the label without it, to show what an honest model could know.</param>
internal sealed record BaseScore(int Feature, float Bias, bool IsWithheld = false)
{
    /// <summary>The parameters of the linear model that gives this score.</summary>
    public double[] Parameters(int features) => [.. Enumerable.Range(0, features).Select(feature => feature == Feature ? 1.0 : 0), Bias];
}
