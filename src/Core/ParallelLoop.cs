using System.Runtime.ExceptionServices;

namespace DistOpt.Core;

internal static class ParallelLoop
{
    /// <summary>A loop that is parallel only if the caller has cores to spare.</summary>
    public static void ForEach(int count, bool inParallel, Action<int> body)
    {
        if (inParallel)
        {
            For(count, body);
            return;
        }

        for (int i = 0; i < count; i++)
        {
            body(i);
        }
    }

    /// <summary>A parallel loop on one thread a core, the caller's among them. A failure is thrown as it is, not wrapped.</summary>
    public static void For(int count, Action<int> body, CancellationToken cancellation = default)
    {
        if (count == 1)
        {
            body(0);
            return;
        }

        var options = new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount, CancellationToken = cancellation };
        try
        {
            Parallel.For(0, count, options, body);
        }
        catch (AggregateException failure)
        {
            ExceptionDispatchInfo.Throw(failure.InnerExceptions[0]);
        }
    }
}
