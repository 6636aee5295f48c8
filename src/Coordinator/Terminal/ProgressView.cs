using System.Diagnostics;
using DistOpt.Core;
using DistOpt.Core.Results;
using DistOpt.Training.Runs;
using static System.FormattableString;

namespace DistOpt.Coordinator.Terminal;

/// <summary>A running job on standard error: one line redrawn on a terminal, and a plain line now and then in a pipe.</summary>
internal sealed class ProgressView : IDisposable
{
    private const int BarWidth = 20;
    private const string ClearLine = "\r\e[K";

    private static readonly TimeSpan PlainInterval = TimeSpan.FromSeconds(2);

    private readonly bool _live = StandardStreams.Current.ErrorIsTerminal && Environment.GetEnvironmentVariable("TERM") != "dumb";
    private readonly TextWriter _error = StandardStreams.Current.Error;
    private readonly Lock _gate = new();
    private long? _printed;
    private long _nextReading = Environment.TickCount64 + 1000;

    public JobResult? Latest { get; private set; }

    public void Show(ReadProgress read) => ShowIfDue(() => $"{JobPhase.Read.Describe()}: {read.Describe()}");

    /// <summary>Local work that has no steps, a few times a second. Work that ends within a second is not shown.</summary>
    public void ShowIfDue(Func<string> phase)
    {
        if (Environment.TickCount64 >= _nextReading)
        {
            _nextReading = Environment.TickCount64 + 200;
            Show(new JobResult { Status = JobStatus.Running, Phase = phase() });
        }
    }

    public void Show(JobResult job)
    {
        lock (_gate)
        {
            Latest = job;
            if (Output.Listener is { } listener)
            {
                listener.OnProgress(Describe(job));
                return;
            }

            if (_live)
            {
                int done = (int)Math.Clamp(BarWidth * job.Steps / Math.Max(job.StepLimit ?? long.MaxValue, 1), 0, BarWidth);
                string line = $"{new string('━', done)}{new string('·', BarWidth - done)} {Describe(job)}";
                int width = Console.WindowWidth > 1 ? Console.WindowWidth - 1 : line.Length;
                _error.Write(ClearLine + line[..Math.Min(line.Length, width)]);
            }
            else if (job is { Method: not null, Steps: 0 }
                || (_printed is { } printed && Stopwatch.GetElapsedTime(printed) < PlainInterval))
            {
                return;
            }
            else
            {
                _error.WriteLine(MessageText.Printable(Describe(job)));
            }

            _printed = Stopwatch.GetTimestamp();
        }
    }

    public void Dispose()
    {
        if (_live && _printed is not null)
        {
            _error.Write(ClearLine);
        }
    }

    private static string Describe(JobResult job)
    {
        string phase = job.Phase ?? job.Status.ToString().ToLowerInvariant();
        return job.Objective?.Train is { } objective
            ? Invariant($"step {job.Steps}/{job.StepLimit}  objective {objective:0.0000}  violation {job.Violation:0.0000}  {phase}")
            : phase + (job.Read is { } read ? $": {read.Describe()}" : "");
    }
}
