using DistOpt.Training.Runs;

namespace DistOpt.Grains.Coordination;

/// <summary>Finds a job's files on this silo. Messages carry ids and never paths, so no caller can point a grain elsewhere.</summary>
/// <param name="id">The job's.</param>
/// <param name="epoch">The attempt that will write them; 0 only to read.</param>
internal delegate IJobFiles JobFilesFactory(string id, long epoch);
