namespace DistOpt.Core;

/// <summary>Something that the user should know before relying on a result.</summary>
/// <param name="Code">A stable name in kebab case. Scripts match on it, so a released code never changes.</param>
/// <param name="Text">The message, which may be reworded.</param>
internal sealed record Warning(string Code, string Text)
{
    /// <summary>The code of a warning that was stored before warnings had codes.</summary>
    public const string Uncoded = "other";

    /// <summary>Pairs stored texts with their codes, which older documents lack.</summary>
    public static Warning[] Zip(IReadOnlyList<string> texts, IReadOnlyList<string>? codes) =>
        [.. texts.Select((text, i) => new Warning(codes?.ElementAtOrDefault(i) ?? Uncoded, text))];
}
