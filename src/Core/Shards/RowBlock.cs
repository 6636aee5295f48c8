using System.Runtime.CompilerServices;
using DistOpt.Core.Kernels;
using DistOpt.Core.Models;
using DistOpt.Core.Rows;

namespace DistOpt.Core.Shards;

/// <summary>Consecutive rows of one stratum, each of which stands for <paramref name="Scale"/> rows of it.</summary>
internal readonly record struct RowRange(int Stratum, int Start, int Count, double Scale);

/// <summary>Walks through a selection of runs, one block of rows at a time.</summary>
internal sealed class RowBlock
{
    private readonly int[] _rows = new int[Scorer.Block];
    private readonly RowRange[] _pieces = new RowRange[Scorer.Block];
    private readonly float[] _weights = new float[Scorer.Block];
    private ShardRows _shard = null!;
    private RowBlock? _profile;
    private int _pieceCount;
    private int _run;
    private int _taken;

    /// <summary>The most rows in a block, up to <see cref="Scorer.Block"/>.</summary>
    public int Capacity { get; init; } = Scorer.Block;

    public int Count { get; private set; }

    /// <summary>The rows' numbers in the shard.</summary>
    public ReadOnlySpan<int> Rows => _rows.AsSpan(0, Count);

    /// <summary>The block cut where the stratum changes. Here a run's start is its place in the block.</summary>
    public ReadOnlySpan<RowRange> Pieces => _pieces.AsSpan(0, _pieceCount);

    /// <summary>The rows' own weights; empty if all are 1.</summary>
    public ReadOnlySpan<float> Weights => _weights.AsSpan(0, IsWeighted ? Count : 0);

    /// <summary>The prices of all the shard's rows, by their numbers there.</summary>
    public ReadOnlySpan<float> ShardPrices => _shard.Prices.Span;

    /// <summary>Likewise a regression's amounts.</summary>
    public ReadOnlySpan<RowAmounts> ShardAmounts => _shard.Amounts.Span;

    private bool IsWeighted { get; set; }

    public void Rewind() => (_run, _taken) = (0, 0);

    /// <summary>Moves to the next block of the selection, if there is one.</summary>
    [MethodImpl(Lanes.Hot)]
    public bool MoveNext(ReadOnlySpan<RowRange> selection, ShardRows shard)
    {
        int count = 0, pieces = 0;
        while (count < Capacity && _run < selection.Length)
        {
            RowRange run = selection[_run];
            int take = Math.Min(run.Count - _taken, Capacity - count), first = run.Start + _taken;
            Span<int> rows = _rows.AsSpan(count, take);
            for (int i = 0; i < rows.Length; i++)
            {
                rows[i] = first + i;
            }

            _pieces[pieces++] = new RowRange(run.Stratum, count, take, run.Scale);
            count += take;
            (_run, _taken) = _taken + take == run.Count ? (_run + 1, 0) : (_run, _taken + take);
        }

        (Count, _pieceCount, IsWeighted, _shard) = (count, pieces, !shard.Weights.IsEmpty, shard);
        if (IsWeighted)
        {
            ReadOnlySpan<float> weights = shard.Weights.Span;
            for (int i = 0; i < count; i++)
            {
                _weights[i] = weights[_rows[i]];
            }
        }

        return count > 0;
    }

    /// <summary>The same rows in one profile's strata, weighted by their probabilities of it. It is valid until the next call.</summary>
    [MethodImpl(Lanes.Hot)]
    public RowBlock InProfile(int profile)
    {
        if (_shard.Memberships.IsEmpty)
        {
            return this;
        }

        RowBlock view = _profile ??= new RowBlock { IsWeighted = true };
        (view.Count, view._pieceCount, view._shard) = (Count, _pieceCount, _shard);
        ReadOnlySpan<float> shares = _shard.Memberships.Span[profile..];
        for (int i = 0, profiles = _shard.Profiles; i < Count; i++)
        {
            (view._rows[i], view._weights[i]) = (_rows[i], (IsWeighted ? _weights[i] : 1) * shares[_rows[i] * profiles]);
        }

        for (int i = 0; i < _pieceCount; i++)
        {
            view._pieces[i] = _pieces[i] with { Stratum = _pieces[i].Stratum + profile };
        }

        return view;
    }

    /// <summary>The weight that a row of the piece stands for.</summary>
    [MethodImpl(Lanes.Inline)]
    public double WeightOf(in RowRange piece, int row) => IsWeighted ? piece.Scale * _weights[row] : piece.Scale;

    /// <summary>The weighted total over a piece of <paramref name="values"/>, which hold one number per row of the block.</summary>
    [MethodImpl(Lanes.Inline)]
    public double Total(in RowRange piece, ReadOnlySpan<float> values)
    {
        if (!IsWeighted && piece.Count >= Lanes.Count)
        {
            return piece.Scale * Vectors.Sum(values.Slice(piece.Start, piece.Count));
        }

        double total = 0;
        for (int i = piece.Start; i < piece.Start + piece.Count; i++)
        {
            total += IsWeighted ? (double)values[i] * _weights[i] : values[i];
        }

        return piece.Scale * total;
    }

    /// <summary>Adds each piece's <see cref="Total"/> to the sum of its stratum.</summary>
    [MethodImpl(Lanes.Hot)]
    public void AddByStratum(ReadOnlySpan<float> values, Span<double> sums)
    {
        foreach (ref readonly RowRange piece in Pieces)
        {
            sums[piece.Stratum] += Total(piece, values);
        }
    }
}
