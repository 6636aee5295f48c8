using System.Diagnostics;
using System.Globalization;
using DistOpt.Benchmarks;

// Usage: CALL TRAINING.csv ROWS.csv. Prints the seconds of the call for each line that it reads, so that benchmarks/run can take turns.
(Action call, int times) = new Calls(Row.Read(args[1]), Row.Read(args[2])).Prepare(args[0]);
for (var warmUp = Stopwatch.StartNew(); warmUp.Elapsed.TotalSeconds < 0.5;)
{
    call();
}

while (Console.ReadLine() is not null)
{
    var watch = Stopwatch.StartNew();
    call();
    Console.WriteLine((watch.Elapsed.TotalSeconds / times).ToString(CultureInfo.InvariantCulture));
}
