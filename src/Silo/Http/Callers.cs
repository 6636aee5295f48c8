using DistOpt.Client.Http;
using DistOpt.Contracts.Jobs;
using DistOpt.Core;

namespace DistOpt.Silo.Http;

/// <summary>Who made a request.</summary>
/// <param name="Name">Null for the holder of the single token, or where there is no token.</param>
/// <param name="IsAdministrator">Whether they may act on every job.</param>
internal sealed record Caller(string? Name, bool IsAdministrator)
{
    public static Caller Unnamed { get; } = new(null, IsAdministrator: true);

    public bool MayAccess(JobSummary job) => IsAdministrator || job.Owner == Name;
}

/// <summary>The tokens that the HTTP API accepts. Not a record, so that printing it shows none of them.</summary>
internal sealed class Callers
{
    private const string AdministratorWord = "admin";
    private const int LongestName = 64;
    private const int ShortestToken = 16;

    private readonly List<(BearerToken Token, Caller Caller)> _known = [];

    /// <param name="single">The token that has no name, and is an administrator's.</param>
    /// <param name="file">Holds lines of <c>NAME TOKEN [admin]</c>; '#' starts a comment line.</param>
    /// <exception cref="InputException">The file cannot be used. The message never repeats a line, which may hold a token.</exception>
    public Callers(string? single, string? file = null)
    {
        if (BearerToken.Parse(single) is { } token)
        {
            _known.Add((token, Caller.Unnamed));
        }

        if (file is not null)
        {
            ReadFile(file);
        }
    }

    public bool IsEmpty => _known.Count == 0;

    /// <summary>Null if the <c>Authorization</c> header holds no known token.</summary>
    public Caller? Find(string authorization) => _known.Find(known => known.Token.IsIn(authorization)).Caller;

    private static string[] ReadLines(string file)
    {
        try
        {
            return File.ReadAllLines(file);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException("Cannot read the file of named tokens. Give --tokens the path of a readable file.");
        }
    }

    private void ReadFile(string file)
    {
        int before = _known.Count;
        foreach ((int index, string line) in ReadLines(file).Index())
        {
            string[] words = line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
            if (words is [] or [['#', ..], ..])
            {
                continue;
            }

            if (Objection(words) is { } objection)
            {
                throw new InputException($"{MessageText.Printable(file)}, line {index + 1}: {objection}");
            }

            _known.Add((BearerToken.Parse(words[1])!, new Caller(words[0], IsAdministrator: words.Length == 3)));
        }

        if (_known.Count == before)
        {
            throw new InputException($"{MessageText.Printable(file)} holds no token. Write lines of 'NAME TOKEN'.");
        }
    }

    private string? Objection(string[] words) => words switch
    {
        not ([_, _] or [_, _, AdministratorWord]) => $"write 'NAME TOKEN' or 'NAME TOKEN {AdministratorWord}'.",
        [string name, ..] when name.Length > LongestName || !name.All(c => char.IsLetterOrDigit(c) || c is '.' or '-' or '_' or '@') =>
            $"a name has at most {LongestName} letters, digits, '.', '-', '_' and '@'.",
        [_, string token, ..] when token.Length < ShortestToken || !token.All(c => c is > ' ' and <= '~') =>
            $"a token has at least {ShortestToken} printable ASCII characters, as from 'openssl rand -hex 32'.",
        [_, string token, ..] when Find($"{BearerToken.Scheme} {token}") is not null => "this token is already someone else's.",
        _ => null,
    };
}
