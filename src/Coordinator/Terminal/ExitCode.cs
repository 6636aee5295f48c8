namespace DistOpt.Coordinator.Terminal;

internal enum ExitCode
{
    Done = 0,

    /// <summary>A failure that is not the input's fault.</summary>
    Failed = 1,

    BadInput = 2,

    /// <summary>A model was written or audited, but a requirement is missed, unproven or not certified.</summary>
    Missed = 3,

    /// <summary>As shells report Ctrl-C.</summary>
    Interrupted = 130,
}
