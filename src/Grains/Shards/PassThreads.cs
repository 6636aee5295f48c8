using System.Collections.Concurrent;

namespace DistOpt.Grains.Shards;

/// <summary>
/// One thread a core for long passes, shared by all jobs on the silo. Orleans answers its liveness probes on the thread pool;
/// passes that filled the pool would get a healthy silo voted dead.
/// </summary>
internal sealed class PassThreads : TaskScheduler, IDisposable
{
    private readonly BlockingCollection<Task> _queue = [];
    private int _started;

    public override int MaximumConcurrencyLevel => Environment.ProcessorCount;

    public Task Run(Action work) =>
        Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.RunContinuationsAsynchronously, this);

    public void Dispose() => _queue.CompleteAdding();

    protected override void QueueTask(Task task)
    {
        _queue.Add(task);

        // Small jobs never come here, and so never pay for the threads.
        if (Interlocked.Exchange(ref _started, 1) == 0)
        {
            for (int i = 0; i < MaximumConcurrencyLevel; i++)
            {
                new Thread(Work) { IsBackground = true, Name = "DistOpt pass" }.UnsafeStart();
            }
        }
    }

    protected override bool TryExecuteTaskInline(Task task, bool taskWasPreviouslyQueued) => false;

    protected override IEnumerable<Task> GetScheduledTasks() => _queue.ToArray();

    private void Work()
    {
        foreach (Task task in _queue.GetConsumingEnumerable())
        {
            TryExecuteTask(task);
        }
    }
}
