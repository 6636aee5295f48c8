using DistOpt.Core;

namespace DistOpt.Data.Readers;

/// <summary>The notes and warnings that reading produces, in order and without repeats.</summary>
internal sealed class ReadDiagnostics
{
    /// <summary>What was detected or chosen.</summary>
    public List<string> Notes { get; } = [];

    /// <summary>What may not be as the user meant.</summary>
    public List<Warning> Warnings { get; } = [];

    public void Note(string text) => AddOnce(Notes, text);

    public void Warn(string code, string text) => Warn(new Warning(code, text));

    public void Warn(Warning warning) => AddOnce(Warnings, warning);

    private static void AddOnce<T>(List<T> list, T item)
    {
        if (!list.Contains(item))
        {
            list.Add(item);
        }
    }
}
