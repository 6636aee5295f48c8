namespace DistOpt.Core.Requirements;

/// <summary>
/// Reads slices:
/// <code>
/// slice      = all {"or" all}
/// all        = factor {"and" factor}
/// factor     = "not" factor | "(" slice ")" | comparison
/// comparison = column ("==" | "!=" | "&lt;" | "≤" | ">" | "≥") value | column ["not"] "in" "(" value {"," value} ")"
/// </code>
/// No word is reserved: a column may be called <c>not</c>, <c>or</c> or <c>in</c>.
/// </summary>
internal static class SliceParser
{
    private const int MostNesting = 32;

    public static Condition Read(RequirementScanner scanner) => ReadAny(scanner, 0);

    /// <summary>The advice for whatever follows a complete slice, where <paramref name="end"/> should.</summary>
    public static string Unexpected(RequirementScanner scanner, string end)
    {
        if (scanner.Sees('&') || scanner.Sees('|'))
        {
            return "Join comparisons with the words 'and' and 'or', as in age < 25 or age > 60.";
        }

        return scanner.SeesRelation()
            ? "Write a range as two comparisons, as in age >= 25 and age < 60."
            : $"Expected 'and', 'or' or {end}. Put quotes around text, and write numbers as 1234.5.";
    }

    /// <summary>Reads text or a number, to be matched with cells.</summary>
    public static Literal ReadValue(RequirementScanner scanner)
    {
        if (scanner.Sees('`'))
        {
            throw scanner.Mistake("A column is compared with a number or with text in quotes, not with another column.");
        }

        if (scanner.Quoted() is { } quoted)
        {
            return new Literal(quoted, null);
        }

        string word = scanner.Word();
        return word.Length > 0
            ? new Literal(word, TypedNumber.Plain(word))
            : throw scanner.Mistake("Expected a number, or text in quotes.");
    }

    /// <summary>Reads a number or a date.</summary>
    public static Literal ReadOrderedValue(RequirementScanner scanner)
    {
        int start = scanner.Position;
        string text = ReadValue(scanner).Text;
        return (TypedNumber.Plain(text) ?? TypedDate.Days(text)) is { } number
            ? new Literal(text, number)
            : throw scanner.Mistake(
                "Expected a plain number such as 1234.5, in the column's own unit, or a date such as \"2024-06-30\". "
                + "Text takes only ==, != and in.",
                start);
    }

    private static Condition ReadAny(RequirementScanner scanner, int depth)
    {
        List<Condition> parts = [];
        do
        {
            parts.Add(ReadAll(scanner, depth));
        }
        while (scanner.Take("or"));
        return parts is [Condition only] ? only : new AnyOf([.. parts]);
    }

    private static Condition ReadAll(RequirementScanner scanner, int depth)
    {
        List<Condition> parts = [];
        do
        {
            Condition part = ReadFactor(scanner, depth);
            parts.AddRange(part is AllOf nested ? nested.Parts : [part]);
        }
        while (scanner.Take("and"));
        return parts is [Condition only] ? only : new AllOf([.. parts]);
    }

    private static Condition ReadFactor(RequirementScanner scanner, int depth)
    {
        if (depth > MostNesting)
        {
            throw scanner.Mistake($"A slice nests at most {MostNesting} levels of parentheses and 'not'.");
        }

        if (scanner.Take('('))
        {
            Condition inner = ReadAny(scanner, depth + 1);
            scanner.Close(')', Unexpected(scanner, "')'"));
            return inner;
        }

        if (scanner.Sees('!'))
        {
            throw scanner.Mistake("Write 'not' as a word, as in not (age < 25).");
        }

        int start = scanner.Position;
        if (scanner.Take("not") && !scanner.SeesRelation() && !scanner.SeesCall("in"))
        {
            return new Negation(ReadFactor(scanner, depth + 1));
        }

        scanner.Rewind(start);
        return ReadComparison(scanner);
    }

    private static Condition ReadComparison(RequirementScanner scanner)
    {
        int start = scanner.Position;
        string column = scanner.Column();
        int afterColumn = scanner.Position;
        if (scanner.TakeRelation() is { } relation)
        {
            if (relation is Relation.Equal or Relation.NotEqual)
            {
                return Comparison.Of(column, relation, ReadValue(scanner));
            }

            RefuseValueFirst(scanner, column, start);
            return Comparison.Of(column, relation, ReadOrderedValue(scanner));
        }

        bool negated = scanner.Take("not");
        if (scanner.Take("in"))
        {
            Comparison among = ReadChoices(scanner, column);
            return negated ? new Negation(among) : among;
        }

        string name = RequirementParser.Escape(column.Length > 40 ? "COLUMN" : MessageText.Printable(column));
        string advice = scanner.Word().ToLowerInvariant() switch
        {
            "between" => $"Write a range as two comparisons, as in {name} >= 25 and {name} < 60, or {name} >= \"2024-01-01\".",
            "is" => $"Write == or !=. For the rows with no value, write {name} == \"(missing)\".",
            _ => "Expected ==, !=, <, <=, >, >= or in. Put backticks around a column's name if it has spaces or signs.",
        };
        throw scanner.Mistake(advice, afterColumn);
    }

    // In 25 <= age, what was read as the column is the value. A column may be called 25, but is then compared with a value.
    private static void RefuseValueFirst(RequirementScanner scanner, string column, int start)
    {
        int place = scanner.Position;
        string next = scanner.Quoted() ?? scanner.Word();
        scanner.Rewind(place);
        if (IsOrdered(column) && next.Length > 0 && !IsOrdered(next))
        {
            throw scanner.Mistake("Put the column first, and write a range as two comparisons, as in age >= 25 and age < 60.", start);
        }

        static bool IsOrdered(string text) => (TypedNumber.Plain(text) ?? TypedDate.Days(text)) is not null;
    }

    private static Comparison ReadChoices(RequirementScanner scanner, string column)
    {
        if (!scanner.Take('('))
        {
            throw scanner.Mistake("List the values in parentheses, as in job in (\"clerk\", \"nurse\").");
        }

        List<Literal> choices = [];
        do
        {
            choices.Add(ReadValue(scanner));
        }
        while (scanner.Take(','));
        scanner.Close(')', "Expected ',' or ')'. Put quotes around text.");
        return new Comparison(column, Relation.In, string.Join(", ", choices), null) { Choices = [.. choices] };
    }
}
