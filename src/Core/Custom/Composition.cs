namespace DistOpt.Core.Custom;

/// <summary>The shape of an objective (1/n)·Σᵢ fᵢ(gᵢ(x)).</summary>
/// <param name="Terms">n.</param>
/// <param name="Width">How many numbers each gᵢ has.</param>
/// <param name="Outer">The functions fᵢ.</param>
internal sealed record Composition(int Terms, int Width, OuterFunction Outer);
