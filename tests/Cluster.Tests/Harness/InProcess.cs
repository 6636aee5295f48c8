using System.Text;
using DistOpt.Coordinator;

namespace DistOpt.Cluster.Tests.Harness;

internal static class InProcess
{
    /// <summary>Runs a <c>distopt</c> command without starting a process.</summary>
    public static async Task<Outcome> RunAsync(params string[] arguments)
    {
        using var output = new MemoryStream();
        using var error = new StringWriter();
        int code = await CommandLine.RunAsync(arguments, output, TextWriter.Synchronized(error), default);
        return new Outcome(code, Encoding.UTF8.GetString(output.ToArray()), error.ToString());
    }
}
