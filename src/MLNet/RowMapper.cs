using DistOpt.Core;
using DistOpt.Data.Models;
using DistOpt.Data.Predictions;
using DistOpt.Data.Readers;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace DistOpt.MLNet;

/// <summary>Passes a row's columns through, and adds the model's, which are worked out when they are asked for.</summary>
internal sealed class RowMapper : IRowToRowMapper
{
    private readonly StoredModel _model;
    private readonly OutputColumns _outputs;
    private readonly ViewColumn[] _needed;

    public RowMapper(StoredModel model, OutputColumns outputs, DataViewSchema input)
    {
        (_model, _outputs, InputSchema) = (model, outputs, input);
        HashSet<string> wanted = [.. model.Columns.Select(Header.Fold)];
        ViewColumn[] columns = [.. ViewColumn.AllOf(input)];
        _needed = [.. columns.Where(column => column.Names.Any(IsWanted))];
        wanted.ExceptWith(_needed.SelectMany(column => column.Names).Select(Header.Fold));
        if (model.Columns.FirstOrDefault(name => wanted.Contains(Header.Fold(name))) is { } absent)
        {
            string advice = MessageText.Suggest(absent, columns.SelectMany(column => column.Names));
            throw new InputException($"The model needs the column {MessageText.Quote(absent)}. {advice}");
        }

        var schema = new DataViewSchema.Builder();
        schema.AddColumns(input);
        outputs.AddTo(schema);
        OutputSchema = schema.ToSchema();

        bool IsWanted(string name) => model.Encoder.Sparse is not null || wanted.Contains(Header.Fold(name));
    }

    public DataViewSchema InputSchema { get; }

    public DataViewSchema OutputSchema { get; }

    private string[] NeededNames => [.. _needed.SelectMany(column => column.Names)];

    public IEnumerable<DataViewSchema.Column> GetDependencies(IEnumerable<DataViewSchema.Column> dependingColumns) =>
        dependingColumns
            .SelectMany(column => column.Index < InputSchema.Count ? [column.Index] : _needed.Select(needed => needed.Column.Index))
            .Distinct()
            .Select(index => InputSchema[index]);

    public DataViewRow GetRow(DataViewRow input, IEnumerable<DataViewSchema.Column> activeColumns) =>
        new Row(this, input, [.. activeColumns.Select(column => column.Index)]);

    private sealed class Row(RowMapper mapper, DataViewRow input, HashSet<int> active) : DataViewRow
    {
        private readonly RowPredictor _rows = new(mapper._model, "the data view", mapper.NeededNames, new()
        {
            Probabilities = mapper._model.Calibrator is not null && active.Contains(mapper.InputSchema.Count + OutputColumns.Probability),
        });

        private Func<object?[]>? _read;
        private Predictor? _predictor;
        private long _scored = -1;

        public override long Position => input.Position;

        public override long Batch => input.Batch;

        public override DataViewSchema Schema => mapper.OutputSchema;

        public override ValueGetter<DataViewRowId> GetIdGetter() => input.GetIdGetter();

        public override bool IsColumnActive(DataViewSchema.Column column) => active.Contains(column.Index);

        public override ValueGetter<TValue> GetGetter<TValue>(DataViewSchema.Column column)
        {
            int added = column.Index - mapper.InputSchema.Count;
            if (added < 0)
            {
                return input.GetGetter<TValue>(input.Schema[column.Index]);
            }

            _read ??= ViewColumn.Reader(mapper._needed, input);
            return mapper._outputs.Getter(added, Score) as ValueGetter<TValue>
                ?? throw new InvalidOperationException(
                    $"The column '{column.Name}' holds {column.Type}, not {typeof(TValue).Name}.");
        }

        protected override void Dispose(bool disposing)
        {
            if (disposing)
            {
                input.Dispose();
            }

            base.Dispose(disposing);
        }

        private Predictor Score()
        {
            if (_predictor is null || _scored != Position || Position < 0)
            {
                _predictor = _rows.Score(_read!()).Predictor;
                _scored = Position;
            }

            return _predictor;
        }
    }
}
