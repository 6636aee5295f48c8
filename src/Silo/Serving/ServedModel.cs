using System.Globalization;
using DistOpt.Core;
using DistOpt.Core.Models;
using DistOpt.Data.Models;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers;

namespace DistOpt.Silo.Serving;

/// <summary>A model as the Open Inference Protocol shows it: its outputs are the columns of <c>predict</c>. Safe on any thread.</summary>
internal sealed class ServedModel(string name, StoredModel model)
{
    /// <summary>A server holds one version of each model.</summary>
    public const string Version = "1";

    private const string ReasonPrefix = "reason_";
    private const int MostOutputCells = 4_000_000;

    public string Name => name;

    public Warning? StatusWarning => model.StatusWarning;

    public ModelMetadata Metadata => field ??= Describe();

    /// <summary>The model is named after its folder or, if its file is not a <c>model.json</c>, after that.</summary>
    public static ServedModel Load(string path)
    {
        var file = new FileInfo(ModelFile.Locate(path));
        StoredModel model = ModelFile.Load(path);
        return model.Encoder is { Image: null, Sparse: null }
            ? new(file.Name == ModelFile.Name ? file.Directory!.Name : Path.GetFileNameWithoutExtension(file.Name), model)
            : throw new InputException(
                $"{MessageText.Quote(path)} reads images or LIBSVM rows, and only a model with named columns can be served. Export it.");
    }

    /// <exception cref="InputException">An input or an output cannot be used. The message names it.</exception>
    public InferenceResponse Infer(InferenceRequest request, CancellationToken cancellation)
    {
        int rows = request.Inputs.Rows;
        string[] asked = Array.ConvertAll(request.Outputs ?? [], output => output?.Name ?? "");
        PredictionTable table = Table(request.Inputs.Source, OptionsFor(request.Parameters ?? new(), asked));
        OutputColumn[] columns = asked is [] ? table.Columns : Array.ConvertAll(asked, output => Find(table, output));
        if ((long)rows * columns.Length > MostOutputCells)
        {
            throw new InputException($"A reply has at most {MostOutputCells:N0} values. Send fewer rows, or ask for fewer outputs.");
        }

        object[] data =
            Array.ConvertAll(columns, object (column) => column.Number is null ? new List<string>(rows) : new List<float>(rows));
        foreach (int batch in table.Batches(cancellation))
        {
            for (int i = 0; i < columns.Length; i++)
            {
                (data[i] as List<string>)?.AddRange(Enumerable.Range(0, batch).Select(columns[i].Text!));
                (data[i] as List<float>)?.AddRange(Enumerable.Range(0, batch).Select(columns[i].Number!));
            }
        }

        ResponseOutput[] outputs = [.. columns.Select((column, i) => new ResponseOutput(column.Name, TypeOf(column), [rows, 1], data[i]))];
        List<Warning> warnings = StatusWarning is { } status ? [status, .. table.Warnings] : table.Warnings;
        return new InferenceResponse(name, Version, request.Id, Report(warnings), outputs);
    }

    private static string TypeOf(OutputColumn column) => column.Number is null ? "BYTES" : "FP32";

    private static ResponseParameters? Report(List<Warning> warnings) => warnings is []
        ? null
        : new(string.Join('\n', warnings.Select(warning => warning.Text)), string.Join(',', warnings.Select(warning => warning.Code)));

    // To name an output is to ask for it.
    private static PredictionOptions OptionsFor(RequestParameters given, string[] asked)
    {
        int reasons = asked.Select(RankOf).Append(given.Reasons).Max();
        return given.Reasons < 0 || reasons > PredictionOptions.MostReasons
            ? throw new InputException($"A request may ask for 0 to {PredictionOptions.MostReasons} reasons.")
            : new()
            {
                Probabilities = given.Probabilities || Asks("probability_"),
                Reasons = reasons,
                Cutoff = given.Cutoff,
                Contributions = given.Contributions || Asks("contribution_") || Asks("baseline"),
            };

        bool Asks(string prefix) => Array.Exists(asked, output => output.StartsWith(prefix, StringComparison.Ordinal));

        static int RankOf(string output) => output.StartsWith(ReasonPrefix, StringComparison.Ordinal)
            && int.TryParse(output.AsSpan(ReasonPrefix.Length), CultureInfo.InvariantCulture, out int rank) ? rank : 0;
    }

    private static OutputColumn Find(PredictionTable table, string output) => Array.Find(table.Columns, column => column.Name == output)
        ?? throw new InputException($"The model has no output {MessageText.Quote(output)}. Its metadata lists them.");

    private PredictionTable Table(TableSource source, PredictionOptions options) =>
        new(model, source, options);

    private ModelMetadata Describe()
    {
        int inputs = model.Encoder.ColumnNames.Count;
        bool explains = model.Model.Kind != ModelKind.Torch;
        var everything = new PredictionOptions
        {
            Probabilities = model.Calibrator is not null,
            Reasons = explains ? Math.Min(inputs, PredictionOptions.MostReasons) : 0,
            Contributions = explains && inputs <= Predictor.MostContributions,
        };
        return new ModelMetadata(
            name,
            [Version],
            "distopt",
            [
                .. model.Encoder.Numbers.Select(column => Tensor(column.Name, column.IsDate ? "BYTES" : "FP64")),
                .. model.Encoder.Texts.Select(column => Tensor(column.Name, "BYTES")),
                .. model.Columns.Skip(inputs).Select(exposure => Tensor(exposure, "FP64")),
            ],
            [.. Table(TableSource.FromRows(name, [], []), everything).Columns.Select(column => Tensor(column.Name, TypeOf(column)))]);

        static TensorMetadata Tensor(string column, string datatype) => new(column, datatype, [-1, 1]);
    }
}
