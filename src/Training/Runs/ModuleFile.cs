using DistOpt.Core;
using DistOpt.Core.Modules;
using DistOpt.Data.Datasets;
using DistOpt.Data.Models;
using DistOpt.Data.Readers.Files;

namespace DistOpt.Training.Runs;

/// <summary>A torch job's network, kept beside its shard files, so that every process starts from the same weights.</summary>
internal static class ModuleFile
{
    private const string Name = "module.bin";
    private const int MostBytes = 500 << 20;

    /// <summary>Throws <see cref="InputException"/>, before any data is read, if the network or libtorch is missing.</summary>
    public static void Write(ModuleSpec spec, ulong seed, string folder)
    {
        if (spec.File is null)
        {
            File.WriteAllBytes(Path.Combine(folder, Name), ModuleRuntime.Current.Initialize(spec.Name!, seed));
            return;
        }

        ModuleRuntime.RequireScripts();
        using var script = InputFile.Open(spec.File);
        if (script.Length > MostBytes)
        {
            throw new InputException($"{MessageText.Printable(spec.File)} has more than {MostBytes >> 20} MB, the limit for a network.");
        }

        ModuleRuntime.Current.RequireLibrary();
        using FileStream copy = File.Create(Path.Combine(folder, Name));
        script.OpenRead().CopyTo(copy);
    }

    public static ModuleDefinition Read(ModuleSpec spec, Dataset data, string folder) =>
        ModuleFormat.Define(spec, File.ReadAllBytes(Path.Combine(folder, Name)), data.Encoder, data.Strata.Classes.Count);
}
