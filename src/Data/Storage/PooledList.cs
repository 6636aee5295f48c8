using System.Buffers;
using System.Runtime.CompilerServices;

namespace DistOpt.Data.Storage;

/// <summary>A growing array on loan from a pool, so that streaming a large file leaves no garbage.</summary>
internal sealed class PooledList<T> : IDisposable
    where T : unmanaged
{
    // Not the shared pool, which also keeps an array of each size for every thread: 70 MB more in reading Parquet.
    // Held weakly, so that a long-lived process gets the memory back once no list is using it.
    private static readonly WeakReference<ArrayPool<T>?> Shared = new(null);

    private T[] _items = [];

    private ArrayPool<T> Pool
    {
        get
        {
            if (field is null && !Shared.TryGetTarget(out field))
            {
                Shared.SetTarget(field = ArrayPool<T>.Create((32 << 20) / Unsafe.SizeOf<T>(), 24));
            }

            return field;
        }
    }

    public int Count { get; set; }

    public Span<T> Span
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => _items.AsSpan(0, Count);
    }

    public Memory<T> Memory => _items.AsMemory(0, Count);

    public ref T this[int index] => ref _items[index];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(T item)
    {
        if (Count == _items.Length)
        {
            Reserve(Count + 1);
        }

        _items[Count++] = item;
    }

    /// <summary>Adds items that the caller must set.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<T> Extend(int count)
    {
        if (count > _items.Length - Count)
        {
            Reserve(checked(Count + count));
        }

        Count += count;
        return _items.AsSpan(Count - count, count);
    }

    public void Reserve(int capacity)
    {
        if (capacity > _items.Length)
        {
            capacity = (int)Math.Max(capacity, Math.Min(2L * _items.Length, Array.MaxLength));
            T[] larger = IsSmall(capacity) ? new T[capacity] : Pool.Rent(capacity);
            Span.CopyTo(larger);
            Release();
            _items = larger;
        }
    }

    public void Dispose()
    {
        Release();
        (_items, Count) = ([], 0);
    }

    // Predicting one row should take no lock.
    private static bool IsSmall(int capacity) => capacity <= 256;

    private void Release()
    {
        if (!IsSmall(_items.Length))
        {
            Pool.Return(_items);
        }
    }
}
