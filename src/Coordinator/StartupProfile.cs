using System.Runtime;

namespace DistOpt.Coordinator;

/// <summary>
/// Loading and compiling code takes a small command longer than its work does. So the runtime lists the methods that a command uses,
/// and the next time prepares them ahead, on another core. The list holds nothing of the user's, and without it a command is only slower.
/// </summary>
internal sealed class StartupProfile : IDisposable
{
    private readonly string _shared;

    // The runtime writes its file in place, so commands that run at once would tear a shared one.
    private readonly string _own;

    private StartupProfile(string folder, string command)
    {
        (_shared, _own) = (Path.Combine(folder, $"{command}.profile"), Path.Combine(folder, Path.GetRandomFileName()));
        Try(() => Directory.CreateDirectory(folder));
        Try(() => File.Copy(_shared, _own));
        ProfileOptimization.SetProfileRoot(folder);
        ProfileOptimization.StartProfile(Path.GetFileName(_own));
        Try(() => File.Delete(_own));
    }

    /// <summary>Null for a server, and for a user with no folder for programs' data.</summary>
    public static StartupProfile? For(string[] arguments) =>
        arguments is ["train" or "frontier" or "predict" or "audit" or "export" or "inspect" or "jobs" or "worker", ..]
        && Environment.GetFolderPath(Environment.SpecialFolder.LocalApplicationData, Environment.SpecialFolderOption.DoNotVerify)
            is not "" and var data
            ? new(Path.Combine(data, "distopt"), string.Concat([arguments[0], .. arguments.Intersect(["--in-process", "--cluster"])]))
            : null;

    public void Dispose()
    {
        ProfileOptimization.StartProfile(null);
        Try(() => File.Move(_own, _shared, overwrite: true));
    }

    private static void Try(Action action)
    {
        try
        {
            action();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            // There is no profile yet, or the folder is read-only.
        }
    }
}
