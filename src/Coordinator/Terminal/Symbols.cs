using System.CommandLine;
using DistOpt.Data.Readers;

namespace DistOpt.Coordinator.Terminal;

/// <summary>Declares a command's arguments and flags. Its help lists them in that order.</summary>
internal static class Symbols
{
    public static Argument<T> Argument<T>(this Command command, string name, string help, ArgumentArity? arity = null)
    {
        var argument = new Argument<T>(name) { Description = help, Arity = arity ?? ArgumentArity.ExactlyOne };
        command.Arguments.Add(argument);
        return argument;
    }

    /// <summary>A flag with a value, which its help calls <paramref name="value"/>.</summary>
    public static Option<T> Option<T>(this Command command, string name, string? value, string help, T? standard = default)
    {
        var option = new Option<T>(name) { HelpName = value, Description = help };
        option.DefaultValueFactory = EqualityComparer<T>.Default.Equals(standard, default) ? null : _ => standard!;
        command.Options.Add(option);
        return option;
    }

    public static Option<bool> Switch(this Command command, string name, string help) => command.Option<bool>(name, null, help);

    public static Argument<string> Model(this Command command) =>
        command.Argument<string>("MODEL", "A model.json, or the folder that train wrote.");

    /// <summary><c>--set</c> for commands that read a table without a job: it takes a job file's settings for reading.</summary>
    public static Option<string[]> ReadSettings(this Command command) => command.Option<string[]>(
        "--set", "KEY=VALUE", $"Settle how the file is read. Keys: {string.Join(", ", ReadOptions.Keys.Select(known => known.Key))}.");
}
