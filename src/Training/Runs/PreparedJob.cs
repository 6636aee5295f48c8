using System.Diagnostics;
using System.IO.Hashing;
using System.Text;
using DistOpt.Core.Certificates;
using DistOpt.Core.Diagnosis;
using DistOpt.Core.Learners;
using DistOpt.Core.Modules;
using DistOpt.Core.Problems;
using DistOpt.Core.Rates;
using DistOpt.Core.Requirements;
using DistOpt.Core.Rows;
using DistOpt.Core.Stratification;
using DistOpt.Core.Validation;
using DistOpt.Data.Datasets;
using DistOpt.Data.Jobs;
using DistOpt.Data.Models;
using DistOpt.Data.Readers;
using DistOpt.Data.Storage;
using DistOpt.Training.Results;

namespace DistOpt.Training.Runs;

/// <summary>A job whose data lies in shard files, compiled against them. Any process that sees its folder can open it.</summary>
internal sealed class PreparedJob
{
    /// <summary>A violation no greater than this is floating point's, not the model's.</summary>
    public const double Rounding = 1e-12;

    private const string JobFileName = "job.json";
    private const string ReadTimeFileName = "read-seconds";

    private readonly Dataset _files;

    private PreparedJob(JobSpec spec, Dataset data, string folder, double readSeconds)
    {
        // With no objective named, only the rows could tell that it is a regression.
        bool foundAmounts = data.Strata.Classes.Link is not null && !spec.Objective.Quantity.Metric.IsOfRegression();
        spec = foundAmounts ? spec with { Objective = Objective.Rmse } : spec;
        spec = spec with { Requirements = spec.Requirements.AtCutoffs(spec.Cutoffs) };
        (Spec, _files, Folder, ReadSeconds) = (spec, data, folder, readSeconds);
        Problem = RateProblem.Compile(data.Strata, data.Train.Counts, spec.Objective, spec.Requirements, spec.Cutoffs);
        Impossible = InfeasibilityProof.Find(Problem);

        // Notes are shown before training starts, on every route.
        string[] clash = [.. Impossible.Select(r => spec.Requirements[r].Text)];
        Data = clash is []
            ? data
            : data with { Notes = [.. data.Notes, $"{Conflicts.Proof(clash)} Training will come as near as it can."] };
    }

    public JobSpec Spec { get; }

    public Dataset Data { get; }

    public string Folder { get; }

    public double ReadSeconds { get; }

    /// <summary>The job as the user stated it, on the training rows.</summary>
    public RateProblem Problem { get; }

    /// <summary>The indices of requirements that are proved not to hold together on the training rows; usually none.</summary>
    public IReadOnlyList<int> Impossible { get; }

    /// <summary>How many parameters its network has, or a linear model would.</summary>
    public int Parameters => Spec.Model.ArchitectureFor(Data.Encoder.Layout.Features, Data.Strata.Classes.Count).Parameters;

    public int Shards => Data.Train.Shards;

    /// <summary>A hash of all that decides the model: the job and its files' contents, but not where they lie.</summary>
    public string Fingerprint => field ??= Convert.ToHexStringLower(XxHash128.Hash(Encoding.UTF8.GetBytes(
        JobFile.ToJson(Spec with
        {
            Data = Spec.Data with { Train = ["train"], Test = [] },
            Model = Spec.Model.WithFile(_ => Module!.Key),
            TimeLimit = null,
            StationarityPasses = null,
        })
        + string.Concat(Data.Files.Select(file => $"\n{file.Role} {file.Hash}"))
        + (Module is null ? "" : $"\n{Module.Key} {string.Join(' ', Data.Train.Checksums)}"))));

    // The shards' checksums stand in the fingerprint for its images, which have no hashes of their own.
    private ModuleDefinition? Module => field ??= Spec.Model.Module is { } module ? ModuleFile.Read(module, Data, Folder) : null;

    /// <summary>Reads the job's files, or the tables given in their place, into an empty folder.</summary>
    public static PreparedJob Prepare(
        JobSpec spec, string folder, CancellationToken cancellation, TableSource? train = null, TableSource? test = null) =>
        Read(spec, folder, plan => plan with { Train = train, Test = test }, cancellation);

    /// <summary>How the job's files are read.</summary>
    public static IngestPlan PlanOf(JobSpec spec) => new(spec.Data, StratificationKeys.Of(spec.Objective, spec.Requirements), spec.Seed)
    {
        Shards = spec.Shards,
        WantsFewShards = spec.Model.Module is not null,
        CertificationShare = spec.Confidence is null ? 0 : Certification.Share,
    };

    /// <summary>
    /// Reads into an empty folder, with what <paramref name="amend"/> adds to the plan, such as a cluster to share the work.
    /// </summary>
    public static PreparedJob Read(JobSpec spec, string folder, Func<IngestPlan, IngestPlan> amend, CancellationToken cancellation)
    {
        long start = Stopwatch.GetTimestamp();
        Contradictions.Refuse(spec.Requirements);
        if (spec.Confidence is { } confidence)
        {
            Certification.RefuseUncovered(confidence, spec.Requirements, spec.Data.Weight, spec.Data.Costs, PlanOf(spec).Memberships);
        }

        Directory.CreateDirectory(folder);
        if (spec.Model.Module is { } module)
        {
            ModuleFile.Write(module, spec.Seed, folder);
        }

        Dataset data = Ingest.Run(amend(PlanOf(spec)), folder, cancellation);
        var job = new PreparedJob(spec, data, folder, Stopwatch.GetElapsedTime(start).TotalSeconds);

        MemoryEstimate.Require(job);
        job.ValidateMethod();
        File.WriteAllBytes(Path.Combine(folder, ReadTimeFileName), BitConverter.GetBytes(job.ReadSeconds));
        byte[] json = Encoding.UTF8.GetBytes(JobFile.ToStoredJson(spec));
        AtomicFile.Write(Path.Combine(folder, JobFileName), stream => stream.Write(json), durable: false);
        return job;
    }

    /// <summary>Whether <see cref="Prepare"/> ran to its end in this folder.</summary>
    public static bool IsIn(string folder) => File.Exists(Path.Combine(folder, JobFileName));

    public static PreparedJob Open(string folder) => new(
        JobFile.Parse(File.ReadAllText(Path.Combine(folder, JobFileName)), JobFileName, []),
        Dataset.Open(folder),
        folder,
        BitConverter.ToDouble(File.ReadAllBytes(Path.Combine(folder, ReadTimeFileName))));

    /// <summary>The same shards under a job that differs only in its bounds and its level of confidence.</summary>
    public PreparedJob With(JobSpec spec) => new(spec, _files, Folder, ReadSeconds);

    /// <summary>Whether a model meets the requirements on the training rows.</summary>
    public bool IsMetBy(FitOutcome model) => Problem.ViolationAt(model.Sums) <= Rounding;

    /// <summary>The requirements, of which those that clash yield to the others, if there are others.</summary>
    public CompiledRequirement[] YieldingTo(IReadOnlyList<int> clash) =>
        [.. Problem.Requirements.Select(
            (rule, r) => clash.Count < Problem.Requirements.Length && clash.Contains(r) ? rule with { Yields = true } : rule)];

    /// <summary>The factory of the job's fits, for each kind of model that it tries.</summary>
    public LearnerFactory[] CreateLearners()
    {
        FeatureSchema schema = FeatureSchemas.Of(Data.Encoder, Spec.Monotone, Data.Strata.Classes);
        return LearnerFactory.For(new LearningTask(Problem, Data.Strata, schema, Spec.Model, Spec.Method, Spec.Seed, Spec.Steps)
        {
            Plan = new ValidationPlan(IsByTime: Spec.Data.Time is not null, IsClustered: Data.Clusters != Clustering.None),
            HoldsOn = Spec.HoldsOn,
            Shards = Shards,
            Module = Module,
        });
    }

    // Throws InputException now, before anything is started, if the method or the stationarity measure cannot take the problem.
    private void ValidateMethod()
    {
        Array.ForEach(CreateLearners(), learners => learners.ValidateMethod());
        if (Spec.StationarityPasses is not null)
        {
            NetworkProblem.ValidatePairedGroups(Problem);
        }
    }
}
