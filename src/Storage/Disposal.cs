namespace DistOpt.Storage;

/// <summary>Gives something back when it is first disposed.</summary>
internal sealed class Disposal(Action release) : IDisposable
{
    private Action? _release = release;

    public void Dispose() => Interlocked.Exchange(ref _release, null)?.Invoke();
}
