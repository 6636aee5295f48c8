using System.Globalization;
using System.Text.RegularExpressions;
using DistOpt.Core;
using DistOpt.Data.Readers.Values;

namespace DistOpt.Data.Readers;

/// <summary>A table's column names, and how a name that the user gives finds its column.</summary>
internal sealed partial class Header
{
    /// <summary>The one named column of a LIBSVM file.</summary>
    public const string SparseLabel = "label";

    private const string DefaultPrefix = "column";

    private readonly string[] _names;
    private readonly Dictionary<string, int> _exact = [];
    private Dictionary<string, int>? _loose;
    private DeclaredType?[] _types = [];
    private DeclaredType? _sparseType;

    /// <summary>Gives a blank name its default, and a repeated name a number.</summary>
    /// <param name="names">The names as they stand.</param>
    /// <param name="context">The table.</param>
    /// <param name="inFile">Whether the file itself has them.</param>
    /// <param name="index">Those that the file marks as a data frame's index.</param>
    public Header(IReadOnlyList<string> names, TableContext? context, bool inFile = true, IEnumerable<string>? index = null)
    {
        Limits.CheckColumns(context?.Name ?? "", names.Count);
        (_names, InFile) = (new string[names.Count], inFile);
        IndexColumns = inFile && names.Count > 1
            ? [.. Enumerable.Range(0, names.Count).Where(column => IsIndex(names, column) || index?.Contains(names[column]) == true)]
            : [];
        var repeated = new List<string>();
        for (int column = 0; column < names.Count; column++)
        {
            string name = names[column].Trim() is { Length: > 0 } given ? given : DefaultName(column);
            if (_exact.ContainsKey(name))
            {
                repeated.Add(name);
            }

            while (!_exact.TryAdd(name, column))
            {
                name = $"{name} ({column + 1})";
            }

            _names[column] = name;
        }

        if (repeated.Count > 0)
        {
            context?.Diagnostics.Warn(
                "duplicate-column",
                $"{context.Name} repeats the column name {MessageText.List([.. repeated.Distinct()])}. The name means the first such "
                + "column; the others have their position added.");
        }
    }

    public static Header Sparse { get; } = new([SparseLabel], null, inFile: false) { IsSparse = true };

    public IReadOnlyList<string> Names => _names;

    /// <summary>Whether the file itself names its columns.</summary>
    public bool InFile { get; }

    /// <summary>The columns that hold a data frame's index or row names.</summary>
    public IReadOnlyList<int> IndexColumns { get; private init; }

    /// <summary>Whether the named columns are followed by a column for every index of a sparse matrix.</summary>
    public bool IsSparse { get; private init; }

    /// <summary>What stands before the index in the name of a sparse column.</summary>
    public string SparsePrefix { get; private init; } = "";

    /// <summary>Columns that the file has but that cannot be read, such as lists.</summary>
    public IReadOnlyList<string> Nested { get; init; } = [];

    public static string DefaultName(int column) => $"{DefaultPrefix}{column + 1}";

    /// <summary>
    /// What two spellings of a name share: no letter case, spaces, hyphens or underscores. Between digits those still part two
    /// numbers, so that q1_1 is not q11.
    /// </summary>
    public static string Fold(string name) => Separators().Replace(TextKey.Fold(name), match => match.Groups["parting"].Success ? "_" : "");

    /// <summary>The number in "72" or "column72".</summary>
    public static int? Number(string name)
    {
        int prefix = name.StartsWith(DefaultPrefix, StringComparison.OrdinalIgnoreCase) ? DefaultPrefix.Length : 0;
        bool valid = int.TryParse(name.AsSpan(prefix), NumberStyles.None, CultureInfo.InvariantCulture, out int number);
        return valid && number < int.MaxValue ? number : null;
    }

    /// <summary>With more columns after the last.</summary>
    public Header With(IEnumerable<string> more) =>
        new([.. _names, .. more], null, InFile) { IndexColumns = IndexColumns, Nested = Nested, _types = _types };

    /// <summary>With the columns of a sparse matrix after the last.</summary>
    public Header WithSparse(string prefix, DeclaredType type) =>
        new(_names, null, InFile) { Nested = Nested, IsSparse = true, SparsePrefix = prefix, _types = _types, _sparseType = type };

    public DeclaredType TypeOf(int column) => (column < _types.Length ? _types[column] : _sparseType) ?? DeclaredType.None;

    /// <summary>Whether the column's type says that its values are categories, even if they are numbers.</summary>
    public bool IsCategorical(int column) => TypeOf(column).Levels is not null;

    /// <summary>For the table's reader, before it gives the rows that have this type.</summary>
    public void Declare(int column, DeclaredType type)
    {
        Array.Resize(ref _types, _names.Length);
        _types[column] = type;
    }

    public string NameOf(int column) => IsSparse && column >= _names.Length
        ? SparsePrefix + (column - _names.Length).ToString(CultureInfo.InvariantCulture)
        : _names[column];

    /// <summary>The column of this name or, failing that, the only one spelt nearly so.</summary>
    public int? Find(string name)
    {
        if (_exact.TryGetValue(name, out int column))
        {
            return column;
        }

        if (IsSparse && name.StartsWith(SparsePrefix, StringComparison.Ordinal)
            && Number(name[SparsePrefix.Length..]) is int index && index <= int.MaxValue - _names.Length)
        {
            return index + _names.Length;
        }

        Dictionary<string, int> loose = _loose ??= Loosen();
        return loose.TryGetValue(Fold(name), out column) && column >= 0 ? column : null;
    }

    /// <summary>As <see cref="Find"/>, and also by "first", "last" or, where there is no header, a position from 1.</summary>
    public int? Locate(string name) => Find(name) ?? name.ToLowerInvariant() switch
    {
        "first" when _names.Length > 0 => 0,
        "last" when _names.Length > 0 && !IsSparse => _names.Length - 1,
        _ => !InFile && Number(name) is int position and > 0 && position <= _names.Length ? position - 1 : null,
    };

    /// <summary>The mend for a name that finds no column.</summary>
    public string Advise(string name)
    {
        if (IsSparse && !InFile)
        {
            return $"In a LIBSVM file the label is '{SparseLabel}', and a feature is named by its index, such as 72.";
        }

        if (Nested.Any(nested => Fold(nested) == Fold(name)))
        {
            return "The column of that name holds lists or records, which cannot be read. Flatten it first.";
        }

        return !InFile && _names.Length > 0 && _names[0] == DefaultName(0)
            ? $"It seems to have no header, so its columns are {_names[0]} to {_names[^1]}, or 'first' and 'last'. "
                + "Name them with data.columns, or set data.header to true."
            : MessageText.Suggest(name, _names);
    }

    [GeneratedRegex(@"(?<parting>(?<=\d)[\s_-]+(?=\d))|[\s_-]+")]
    private static partial Regex Separators();

    // pandas and R write the index first and with no name. These are the names that it gets in other formats, or on being read back.
    private static bool IsIndex(IReadOnlyList<string> names, int column) =>
        names[column] is "Unnamed: 0" or "__null_dask_index__" or "_row"
        || (column == 0 && names[0] is "" or "...1")
        || names[column].StartsWith("Unnamed: 0.", StringComparison.Ordinal)
        || names[column].StartsWith("__index_level_", StringComparison.Ordinal);

    private Dictionary<string, int> Loosen()
    {
        var loose = new Dictionary<string, int>();
        for (int column = 0; column < _names.Length; column++)
        {
            string key = Fold(_names[column]);
            loose[key] = loose.ContainsKey(key) ? -1 : column;
        }

        return loose;
    }
}
