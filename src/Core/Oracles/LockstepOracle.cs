namespace DistOpt.Core.Oracles;

/// <summary>
/// A model and its copies for the folds, as one point: the model's parameters, and then each copy's. The sums are the model's. The
/// copies follow the same weightings on their own rows, so they feel the very multipliers that the model does.
/// </summary>
internal sealed class LockstepOracle(IOracle model, IOracle[] folds) : IOracle
{
    public async ValueTask<Reply> AskAsync(Query query, CancellationToken cancellation)
    {
        int size = query.Point.Length / (1 + folds.Length);
        Reply reply = await model.AskAsync(query with { Point = query.Point[..size], Previous = query.Previous?[..size] }, cancellation);
        if (reply.Gradients is not [double[] own])
        {
            return reply;
        }

        double[] gradient = GradientPool.Zeros(query.Point.Length);
        own.CopyTo(gradient, 0);
        GradientPool.Recycle(reply.Gradients);
        for (int copy = 1; copy <= folds.Length; copy++)
        {
            Query ofCopy = query with { Point = query.Point[(copy * size)..((copy + 1) * size)], Previous = null };
            double[][] gradients = (await folds[copy - 1].AskAsync(ofCopy, cancellation)).Gradients;
            gradients[0].CopyTo(gradient, copy * size);
            GradientPool.Recycle(gradients);
        }

        return reply with { Gradients = [gradient] };
    }
}
