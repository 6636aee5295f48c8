namespace DistOpt.Data.Storage;

/// <summary>Works on several items at once and hands the results on in order.</summary>
internal static class Pipeline
{
    /// <summary>Reading and the ordered stage share one thread, so more workers than this only hold memory.</summary>
    public static int Workers { get; } = Math.Min(Environment.ProcessorCount, 8);

    /// <summary>Of several failures, the one that comes first in the input is thrown, whatever the timing.</summary>
    public static IEnumerable<TOut> Map<TIn, TOut>(IEnumerable<TIn> items, Func<TIn, TOut> work)
    {
        var running = new Queue<Task<TOut>>();
        using IEnumerator<TIn> source = items.GetEnumerator();
        try
        {
            bool more = true;
            while (more || running.Count > 0)
            {
                while (more && running.Count < Workers + 2)
                {
                    more = TryStart(source, work, running);
                }

                if (running.TryDequeue(out Task<TOut>? next))
                {
                    yield return next.GetAwaiter().GetResult();
                }
            }
        }
        finally
        {
            // No worker may outlive the files that it reads.
            foreach (Task abandoned in running)
            {
                abandoned.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
            }
        }
    }

    /// <summary>Makes each item on another thread while the one before it is used. One that is never used is discarded.</summary>
    public static IEnumerable<T> ReadAhead<T>(IEnumerable<T> items, Action<T> discard)
    {
        using IEnumerator<T> source = items.GetEnumerator();
        Task<bool> next = Task.FromResult(source.MoveNext());
        try
        {
            while (next.GetAwaiter().GetResult())
            {
                T item = source.Current;

                // Not on the pool, since it may wait for a disk or for a library's own threads.
                next = Task.Factory.StartNew(
                    source.MoveNext, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
                yield return item;
            }
        }
        finally
        {
            ((Task)next).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
            if (next is { IsCompletedSuccessfully: true, Result: true })
            {
                discard(source.Current);
            }
        }
    }

    /// <summary>Disposes of each item when the next is asked for.</summary>
    public static IEnumerable<T> DisposingEach<T>(this IEnumerable<T> items)
        where T : IDisposable
    {
        foreach (T item in items)
        {
            using (item)
            {
                yield return item;
            }
        }
    }

    private static bool TryStart<TIn, TOut>(IEnumerator<TIn> source, Func<TIn, TOut> work, Queue<Task<TOut>> running)
    {
        try
        {
            if (!source.MoveNext())
            {
                return false;
            }
        }
        catch (InputException failure)
        {
            running.Enqueue(Task.FromException<TOut>(failure));
            return false;
        }

        TIn item = source.Current;
        running.Enqueue(Task.Run(() => work(item)));
        return true;
    }
}
