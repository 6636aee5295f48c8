using System.Runtime.CompilerServices;
using DistOpt.Core.Certificates;
using DistOpt.Core.Kernels;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Results;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Monitoring;

/// <summary>A row of a log: when it came, its label and groups, and the class decided.</summary>
internal readonly record struct LoggedRow(double Time, int Stratum, int Decision);

/// <summary>
/// Tests requirements on a log in the order of its times. Rows of one time enter together, so their order does not matter. No step
/// depends on later rows, so an audit of a longer log repeats that of a shorter one and goes on from there.
/// </summary>
internal sealed class DecisionLog
{
    // A block is this many rows, or this share of all before it if that is more.
    private const int LeastBlock = 40;
    private const int BlocksPerAge = 500;

    // Half of the wealth is given out in the first 3·Youth rows, and a tenth is left after 99·Youth.
    private const double Youth = 10_000;

    private const int MostPeriods = 24;
    private const int LeastPeriod = 200;

    private readonly LoggedRow[] _rows;
    private readonly StratumTable _strata;
    private readonly SumLayout _layout;
    private readonly StratumCounts _all;

    /// <param name="rows">In any order. The array is overwritten.</param>
    /// <param name="strata">Their strata.</param>
    /// <param name="layout">Where each sum lies.</param>
    public DecisionLog(LoggedRow[] rows, StratumTable strata, SumLayout layout)
    {
        (_rows, _strata, _layout) = (SortByTime(rows), strata, layout);
        _all = Count(0, rows.Length).Counts;
    }

    /// <param name="requirements">What to watch.</param>
    /// <param name="risk">The chance allowed of ever raising an alarm while they all hold.</param>
    /// <param name="spell">Writes a time.</param>
    public WatchResult[] Watch(IReadOnlyList<Requirement> requirements, double risk, Func<double, string> spell)
    {
        CompiledRequirement[] whole = [.. requirements.Select(Compiler(_all).Compile)];
        RequirementWatch[] watches = Array.ConvertAll(whole, compiled => new RequirementWatch(compiled, risk));
        int[] ends = [0, .. Ends(start => Math.Max(LeastBlock, start / BlocksPerAge))];
        for (int block = 0; block < ends.Length - 1 && Array.Exists(watches, watch => watch.Alarm is null); block++)
        {
            (StratumCounts counts, double[] sums) = Count(ends[block], ends[block + 1]);
            double given = (Unspent(ends[block]) - Unspent(ends[block + 1])) / watches.Length;
            foreach ((int r, RequirementWatch watch) in watches.Index().Where(entry => entry.Item.Alarm is null))
            {
                watch.Add(Compiler(counts).Compile(requirements[r]), sums, block, given);
            }
        }

        // The rows that are too few for a period of their own join the last.
        int[] periods = [0, .. Ends(_ => Math.Max(LeastPeriod, _rows.Length / MostPeriods)).SkipLast(1), _rows.Length];
        PeriodResult[][] values = [.. periods.Zip(periods.Skip(1), (start, end) => Measure(requirements, start, end, spell))];
        return [.. watches.Select((watch, r) => new WatchResult(Array.ConvertAll(values, period => period[r]), Describe(watch.Alarm, r)))];

        AlarmResult? Describe(Alarm? alarm, int r) => alarm is null ? null : new AlarmResult(
            spell(_rows[ends[alarm.At + 1] - 1].Time),
            ends[alarm.At + 1],
            spell(_rows[ends[alarm.Since]].Time),
            requirements[r].By.Count == 0 ? [] : Array.ConvertAll(alarm.Groups, g => whole[r].Rates.Names[g]),
            Measure([requirements[r]], ends[alarm.Since], ends[alarm.At + 1], spell)[0].Value);
    }

    // A natural merge sort. A log is usually written in order, so each stratum of a shard is one ascending run, and
    // a few passes do. Array.Sort gains nothing from runs.
    [MethodImpl(Lanes.Hot)]
    private static LoggedRow[] SortByTime(LoggedRow[] rows)
    {
        for (var merged = new LoggedRow[rows.Length]; EndOfRun(rows, 0) < rows.Length; (rows, merged) = (merged, rows))
        {
            for (int next = 0; next < rows.Length;)
            {
                int middle = EndOfRun(rows, next), end = EndOfRun(rows, middle);
                for (int left = next, right = middle; next < end; next++)
                {
                    merged[next] = right == end || (left < middle && rows[left].Time <= rows[right].Time) ? rows[left++] : rows[right++];
                }
            }
        }

        return rows;
    }

    [MethodImpl(Lanes.Hot)]
    private static int EndOfRun(LoggedRow[] rows, int start)
    {
        int end = Math.Min(start + 1, rows.Length);
        while (end < rows.Length && rows[end - 1].Time <= rows[end].Time)
        {
            end++;
        }

        return end;
    }

    // The prior on when a lapse starts has a heavy tail: one after ten times as many rows takes 3.5 more in log wealth to show.
    private static double Unspent(int rows) => 1 / Math.Sqrt(1 + (rows / Youth));

    // Where each run of at least the given size ends, never among rows of one time. Rows too few for another run are left over.
    private IEnumerable<int> Ends(Func<int, int> sizeFrom)
    {
        for (int end = sizeFrom(0); end <= _rows.Length; end += sizeFrom(end))
        {
            while (end < _rows.Length && _rows[end].Time == _rows[end - 1].Time)
            {
                end++;
            }

            yield return end;
        }
    }

    private RateCompiler Compiler(StratumCounts counts) => new(_strata, counts, _layout, _all);

    [MethodImpl(Lanes.Hot)]
    private (StratumCounts Counts, double[] Sums) Count(int start, int end)
    {
        (long[] rows, double[] sums) = (new long[_layout.Strata], new double[_layout.Count]);
        foreach ((_, int stratum, int decision) in _rows.AsSpan(start..end))
        {
            rows[stratum]++;
            sums[_layout.Decided(stratum, decision)] += _layout.Classes == 2 ? decision : 1;
        }

        return (new StratumCounts(rows, Array.ConvertAll(rows, count => (double)count)), sums);
    }

    // The band reaches as far to the safe side as the one-sided 97.5% limit does to the other. Groups with no rows are passed over.
    private PeriodResult[] Measure(IReadOnlyList<Requirement> requirements, int start, int end, Func<double, string> spell)
    {
        (StratumCounts counts, double[] sums) = Count(start, end);
        return [.. requirements.Select(Compiler(counts).Compile).Select(compiled =>
        {
            var all = Evidence.Of(compiled, sums, risk: 0.025);
            int[] deciding = DecidingGroups.Of(compiled, all.Rates);
            double value = compiled.Value(all.Rates), reach = Math.Abs(all.Only(deciding).Limit - value);
            double most = compiled.Requirement.CanExceedOne() ? double.MaxValue : 1;
            return new PeriodResult(
                spell(_rows[end - 1].Time),
                end - start,
                double.IsFinite(value) ? value : null,
                double.IsFinite(reach) ? new Interval(Math.Max(value - reach, 0), Math.Min(value + reach, most)) : null);
        })];
    }
}
