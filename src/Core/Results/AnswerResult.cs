namespace DistOpt.Core.Results;

/// <summary>How a statement is coloured. A colour is always shown with a sign and a word.</summary>
internal enum Tone
{
    Good,
    Unsure,
    Bad,

    /// <summary>A figure that the verdict does not rest on.</summary>
    Plain,
}

/// <summary>The verdict in plain words, which every view of a result leads with.</summary>
/// <param name="Tone">Of the headline.</param>
/// <param name="Headline">One sentence, with no full stop.</param>
/// <param name="Lines">For each rule, whether it will hold, how sure that is and what to do if not; then assumptions and costs.</param>
internal sealed record AnswerResult(Tone Tone, string Headline, IReadOnlyList<string> Lines);
