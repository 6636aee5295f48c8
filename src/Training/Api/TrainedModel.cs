using DistOpt.Data.Models;
using DistOpt.Data.Onnx;
using DistOpt.Training.Outputs;

namespace DistOpt;

/// <summary>A trained model with its encoder, so it takes raw columns. It never changes, and many threads may use it at once.</summary>
public abstract class TrainedModel
{
    private protected TrainedModel(StoredModel stored)
    {
        Stored = stored;
        Columns = [.. stored.Columns];
        Requirements = [.. stored.Requirements.Select(requirement => requirement.Text)];
        Warnings = stored.StatusWarning is { } status ? [status.Text] : [];
    }

    /// <summary>The columns that it needs to predict, with any exposure last. Sparse features are not listed: an absent one is 0.</summary>
    public IReadOnlyList<string> Columns { get; }

    /// <summary>The requirements that it was trained to meet.</summary>
    public IReadOnlyList<string> Requirements { get; }

    /// <summary>Says so if its training did not end as <c>met</c>. Empty otherwise, and for a file too old to tell.</summary>
    public IReadOnlyList<string> Warnings { get; }

    internal StoredModel Stored { get; }

    /// <summary>Writes the model as <c>model.json</c> holds it, whole or not at all.</summary>
    /// <param name="path">A new file, or a model to replace.</param>
    /// <exception cref="InputException">The path holds some other file, or cannot be written.</exception>
    public void Save(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        new OutputFile(path, OutputFormat.Model, inputs: []).Write(Save);
    }

    /// <summary>Writes the model as <c>model.json</c> holds it.</summary>
    /// <param name="stream">Left open.</param>
    public void Save(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        stream.Write(ModelFile.ToBytes(Stored));
    }

    /// <summary>Writes the model and its encoder as ONNX, as <c>distopt export</c> does.</summary>
    /// <param name="stream">Left open.</param>
    public void ExportOnnx(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        new OnnxModel(Stored).WriteTo(stream);
    }

    private protected static StoredModel Read(string path)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        return ModelFile.Load(path);
    }

    private protected static StoredModel Read(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        return ModelFile.Load(stream, "the stream");
    }
}
