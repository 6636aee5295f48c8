using DistOpt.Core.Tasks;

namespace DistOpt.Data.Datasets.Distributed;

/// <summary>Runs the tasks of one reading of a job's data on a cluster's <see cref="SplitWorker"/>s. Every member blocks.</summary>
internal interface ISplitExecutor : IDisposable
{
    /// <summary>How many tasks the cluster runs at once. It sizes tasks, and changes no result.</summary>
    int Parallelism { get; }

    ISplitExchange Exchange { get; }

    /// <summary>
    /// The replies in the order of the tasks, which run side by side. A task that is lost with its silo is run again elsewhere.
    /// Of several that fail, the first is thrown.
    /// </summary>
    IEnumerable<WireReader> Run(IReadOnlyList<SplitTask> tasks);
}

/// <summary>What the silos share while they read. Every object is written whole, and has the same bytes whoever writes it.</summary>
internal interface ISplitExchange
{
    /// <summary>For this silo's own scratch files.</summary>
    string ScratchFolder { get; }

    void Put(string name, Action<Stream> write);

    /// <exception cref="ExchangeLostException">There is no such object.</exception>
    byte[] Read(string name, long offset = 0, int length = int.MaxValue);

    /// <summary>Has <paramref name="write"/> fill an empty folder, and makes its files part of the job's data set.</summary>
    T Publish<T>(Func<string, T> write);

    /// <summary>Copies a file that some silo has published.</summary>
    void Fetch(string name, string path);
}

/// <summary>Something that one silo wrote for another is missing or damaged. Reading the data again mends that.</summary>
internal sealed class ExchangeLostException(string message) : Exception(message);
