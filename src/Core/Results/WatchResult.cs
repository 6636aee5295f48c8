namespace DistOpt.Core.Results;

/// <summary>How an audit read a log in order.</summary>
/// <param name="Column">The column that gives the order.</param>
/// <param name="Risk">While all the requirements hold, the most that the chance of ever raising an alarm can be.</param>
internal sealed record OverResult(string Column, double Risk);

/// <summary>One requirement over a log. Times are numbers, or dates in ISO 8601.</summary>
/// <param name="Periods">The log in parts of about equal size.</param>
/// <param name="Alarm">Null unless it has stopped holding.</param>
internal sealed record WatchResult(IReadOnlyList<PeriodResult> Periods, AlarmResult? Alarm);

/// <param name="To">The time of its last row.</param>
/// <param name="Rows">All its rows.</param>
/// <param name="Value">The requirement's value on them.</param>
/// <param name="Band">About 95% of such bands hold the true value, each on its own.</param>
internal sealed record PeriodResult(string To, long Rows, double? Value, Interval? Band);

/// <param name="At">The time at which the evidence sufficed.</param>
/// <param name="Row">How many rows the log had by then.</param>
/// <param name="Since">The likeliest time at which the requirement stopped holding.</param>
/// <param name="Groups">The group that breaks it, or the higher and the lower of the pair; empty for a rate with no groups.</param>
/// <param name="Value">The requirement's value from the one time to the other.</param>
internal sealed record AlarmResult(string At, long Row, string Since, IReadOnlyList<string> Groups, double? Value);
