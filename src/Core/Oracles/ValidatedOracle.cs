using DistOpt.Core.Validation;

namespace DistOpt.Core.Oracles;

/// <summary>Takes gradients on the rows that a model may learn from, and counts it on all the training rows and for new ones.</summary>
/// <param name="steps">Answers mini-batches and gradients.</param>
/// <param name="counts">Answers the other full passes.</param>
/// <param name="validate">From a point and its training sums to the estimate for new rows; null for none.</param>
internal sealed class ValidatedOracle(
    IOracle steps, IOracle counts, Func<double[], double[], CancellationToken, ValueTask<ValidationEstimate>>? validate) : IOracle
{
    public async ValueTask<Reply> AskAsync(Query query, CancellationToken cancellation)
    {
        if (!query.Batch.IsAll || query.Weightings.Count > 0)
        {
            return await steps.AskAsync(query, cancellation);
        }

        Reply reply = await counts.AskAsync(query, cancellation);
        return validate is null || !query.IsValidated
            ? reply
            : reply with { Validation = await validate(query.Point, reply.Sums, cancellation) };
    }
}
