using System.Collections.Concurrent;

namespace DistOpt.Data.Storage;

/// <summary>Several things that are disposed of together, in the order in which they were added. Any thread may add one.</summary>
internal sealed class DisposableList : IDisposable
{
    private readonly ConcurrentQueue<IDisposable> _parts = [];

    public T Add<T>(T part)
        where T : IDisposable
    {
        _parts.Enqueue(part);
        return part;
    }

    /// <summary>Leaves the list empty, and fit for more.</summary>
    public void Dispose()
    {
        while (_parts.TryDequeue(out IDisposable? part))
        {
            part.Dispose();
        }
    }
}
