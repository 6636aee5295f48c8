using DistOpt.Core.State;
using DistOpt.Core.Tasks;

namespace DistOpt.Training.Runs;

/// <summary>
/// Fits each kind of model that a job allows, in turn, and picks the one that validates best. Ties go to the simpler, which is first.
/// </summary>
internal sealed class ModelSelection : ICheckpointable
{
    /// <param name="job">The job.</param>
    /// <param name="preparations">One for each kind. Their owner saves them.</param>
    /// <param name="clock">Times the work.</param>
    /// <param name="start">Parameters to start from, if there is one kind.</param>
    public ModelSelection(PreparedJob job, Preparation[] preparations, TimeProvider clock, double[]? start = null)
    {
        // With a certificate, the fits with a margin take the larger part of the time.
        TimeSpan? timeLimit = job.Spec.TimeLimit / preparations.Length / (job.Spec.Confidence is null ? 1 : 4);
        Candidates = Array.ConvertAll(preparations, preparation => new Candidate(job, preparation, clock, timeLimit, start));
    }

    public Candidate[] Candidates { get; }

    public bool IsFinished => Candidates[^1].Phase == JobPhase.Done;

    /// <summary>The candidate in hand, and at the end the best.</summary>
    public Candidate Current => Candidates is [Candidate only] ? only
        : IsFinished ? field ??= Candidates.MinBy(candidate => candidate.Rank)!
        : Candidates.First(candidate => candidate.Phase != JobPhase.Done);

    public ValueTask StepAsync(IShardExecutor shards) => Current.StepAsync(shards);

    public void SaveOrLoad(Archive archive)
    {
        Candidates[0].SaveOrLoad(archive);
        for (int i = 1; i < Candidates.Length; i++)
        {
            archive.Part($"candidate{i}", Candidates[i]);
        }
    }
}
