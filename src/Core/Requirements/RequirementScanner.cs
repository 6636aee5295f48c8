using System.Text;

namespace DistOpt.Core.Requirements;

/// <summary>A cursor over a requirement's text that reads its words and signs, and points at mistakes.</summary>
internal sealed class RequirementScanner(string text)
{
    private const string Signs = "()[],<>=!≤≥≠⩽⩾&|`\"“”„«»";
    private const int Shown = 70;

    // Longer signs come first.
    private static readonly (string Sign, Relation Relation)[] Relations =
    [
        ("<=", Relation.AtMost), ("=<", Relation.AtMost), ("≤", Relation.AtMost), ("⩽", Relation.AtMost),
        (">=", Relation.AtLeast), ("=>", Relation.AtLeast), ("≥", Relation.AtLeast), ("⩾", Relation.AtLeast),
        ("!=", Relation.NotEqual), ("<>", Relation.NotEqual), ("≠", Relation.NotEqual),
        ("==", Relation.Equal), ("=", Relation.Equal), ("<", Relation.Less), (">", Relation.Greater),
    ];

    private int _end;

    public string Text => text;

    /// <summary>Where the next word or sign starts.</summary>
    public int Position => text.Length - text.AsSpan(_end).TrimStart().Length;

    public bool AtEnd => Position == text.Length;

    /// <summary>Whether a column's name can stand without backticks.</summary>
    public static bool IsBare(string name) => name.Length > 0 && ClosersOf(name[0]) is null && name.All(IsWordCharacter);

    /// <summary>What has been read since <paramref name="start"/>.</summary>
    public string Since(int start) => text[start.._end];

    public bool Sees(char sign) => !AtEnd && text[Position] == sign;

    public bool SeesRelation() => Array.Exists(Relations, known => text.AsSpan(Position).StartsWith(known.Sign, StringComparison.Ordinal));

    /// <summary>Whether the keyword is next, followed by an opening parenthesis.</summary>
    public bool SeesCall(string keyword)
    {
        int before = _end;
        bool seen = Take(keyword) && Sees('(');
        _end = before;
        return seen;
    }

    /// <summary>Goes back to an earlier <see cref="Position"/>.</summary>
    public void Rewind(int position) => _end = position;

    public bool Take(char sign)
    {
        bool seen = Sees(sign);
        _end = seen ? Position + 1 : _end;
        return seen;
    }

    /// <summary>Takes a closing sign, or throws the advice for whatever stands in its place.</summary>
    public void Close(char sign, string otherwise)
    {
        if (!Take(sign))
        {
            throw Mistake(AtEnd ? $"A closing '{sign}' is missing." : otherwise);
        }
    }

    /// <summary>Takes a column's name, bare or quoted.</summary>
    public string Column()
    {
        int start = Position;
        string name = Quoted() ?? Word();
        return name.Length > 0 ? name : throw Mistake("Expected a column's name.", start);
    }

    /// <summary>Takes a keyword, in any letter case.</summary>
    public bool Take(string keyword)
    {
        int before = _end;
        bool seen = Word().Equals(keyword, StringComparison.OrdinalIgnoreCase);
        _end = seen ? _end : before;
        return seen;
    }

    /// <summary>Takes all up to the next space or sign, which may be nothing.</summary>
    public string Word()
    {
        int start = _end = Position;
        while (_end < text.Length && IsWordCharacter(text[_end]))
        {
            _end++;
        }

        return Since(start);
    }

    /// <summary>Takes all that is left.</summary>
    public string Rest()
    {
        int start = Position;
        _end = text.Length;
        return Since(start);
    }

    public Relation? TakeRelation()
    {
        foreach ((string sign, Relation relation) in Relations)
        {
            if (text.AsSpan(Position).StartsWith(sign, StringComparison.Ordinal))
            {
                _end = Position + sign.Length;
                return relation;
            }
        }

        return null;
    }

    /// <summary>Takes text in backticks or quotes of any kind, if it is next. A doubled closing mark stands for itself.</summary>
    public string? Quoted()
    {
        int start = Position;
        if (AtEnd || ClosersOf(text[start]) is not { } closers)
        {
            return null;
        }

        var inside = new StringBuilder();
        for (int i = start + 1; i < text.Length; inside.Append(text[i++]))
        {
            if (closers.Contains(text[i]) && (++i == text.Length || text[i] != text[i - 1]))
            {
                _end = i;
                return inside.ToString();
            }
        }

        throw Mistake($"This {text[start]} is never closed.", start);
    }

    /// <summary>The message, then the text with a caret under the place: by default, the next word or sign.</summary>
    public InputException Mistake(string message, int? place = null)
    {
        int at = place ?? Position;
        int from = Math.Max(0, at - Shown);
        int to = Math.Min(text.Length, at + Shown);
        string before = (from > 0 ? "…" : "") + MessageText.Printable(text[from..at]);
        string after = MessageText.Printable(text[at..to]) + (to < text.Length ? "…" : "");
        return new InputException($"{message}\n  {before}{after}\n  {new string(' ', before.Length)}^");
    }

    private static bool IsWordCharacter(char c) => !char.IsWhiteSpace(c) && !char.IsControl(c) && !Signs.Contains(c);

    // Word processors curl quotes, and each language pairs the curled ones in its own way.
    private static string? ClosersOf(char opener) => opener switch
    {
        '`' => "`",
        '"' => "\"",
        '\'' => "'",
        '“' or '”' or '„' => "”“\"",
        '‘' or '’' or '‚' => "’‘'",
        '«' or '»' => "»«",
        _ => null,
    };
}
