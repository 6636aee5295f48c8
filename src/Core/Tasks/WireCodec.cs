using System.Collections.Concurrent;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DistOpt.Core.Tasks;

/// <summary>
/// How a task, a reply or any of their parts crosses the wire. Plain values and lists of them go as raw bytes, and any other object as its
/// constructor's arguments and its settable properties, but for delegates and tokens. Nothing is prepared until a message leaves
/// its process, where MemoryPack's generated types would cost every command 70 ms.
/// </summary>
internal abstract class WireCodec
{
    private static readonly ConcurrentDictionary<Type, WireCodec> Known = [];

    public static WireCodec For(Type type) => Known.GetOrAdd(type, static type =>
    {
        // Arrays and the two kinds of list are the only generic classes in messages.
        Type? item = type.GetElementType() ?? type.GenericTypeArguments.FirstOrDefault();
        return type == typeof(string) ? new OfText()
            : type.IsValueType ? (WireCodec)Activator.CreateInstance(typeof(OfValue<>).MakeGenericType(type))!
            : item is not null
                ? (WireCodec)Activator.CreateInstance(typeof(OfList<>).MakeGenericType(item), [type is { IsClass: true, IsArray: false }])!
            : type.IsAbstract ? new OfSubclass(type)
            : new OfObject(type);
    });

    public abstract void Write(WireWriter writer, object? value);

    public abstract object? Read(WireReader reader);

    private static Span<byte> BytesOf<T>(Span<T> values) => RuntimeHelpers.IsReferenceOrContainsReferences<T>()
        ? throw new NotSupportedException($"A {typeof(T).Name} holds references, so it must be a class to cross the wire.")
        : MemoryMarshal.CreateSpan(
            ref Unsafe.As<T, byte>(ref MemoryMarshal.GetReference(values)), checked(values.Length * Unsafe.SizeOf<T>()));

    private sealed class OfText : WireCodec
    {
        public override void Write(WireWriter writer, object? value) => writer.Object(((string?)value)?.ToCharArray());

        public override object? Read(WireReader reader) => reader.Object<char[]?>() is { } letters ? new string(letters) : null;
    }

    private sealed class OfValue<T> : WireCodec
    {
        public override void Write(WireWriter writer, object? value) => writer.Bytes(BytesOf<T>([(T)value!]));

        public override object? Read(WireReader reader)
        {
            T value = default!;
            reader.Bytes(Unsafe.SizeOf<T>()).CopyTo(BytesOf(new Span<T>(ref value)));
            return value;
        }
    }

    private sealed class OfList<T>(bool isGrowable) : WireCodec
    {
        public override void Write(WireWriter writer, object? value)
        {
            T[]? items = value as T[] ?? ((IReadOnlyList<T>?)value)?.ToArray();
            writer.Value(items?.Length ?? -1);
            if (typeof(T).IsValueType)
            {
                writer.Bytes(BytesOf<T>(items));
                return;
            }

            Array.ForEach(items ?? [], writer.Object);
        }

        public override object? Read(WireReader reader)
        {
            if (reader.Count(typeof(T).IsValueType ? Unsafe.SizeOf<T>() : 1) is not { } count)
            {
                return null;
            }

            T[] items = typeof(T).IsValueType ? new T[count] : [.. Enumerable.Range(0, count).Select(_ => reader.Object<T>())];
            if (typeof(T).IsValueType)
            {
                reader.Bytes((long)count * Unsafe.SizeOf<T>()).CopyTo(BytesOf<T>(items));
            }

            return isGrowable ? new List<T>(items) : items;
        }
    }

    // A message can name only this assembly's own subclasses.
    private sealed class OfSubclass(Type type) : WireCodec
    {
        private readonly Dictionary<string, Type> _byName =
            typeof(WireCodec).Assembly.GetTypes().Where(own => own.IsSubclassOf(type) && !own.IsAbstract).ToDictionary(own => own.Name);

        public override void Write(WireWriter writer, object? value)
        {
            writer.Object(value?.GetType().Name);
            if (value is not null)
            {
                For(value.GetType()).Write(writer, value);
            }
        }

        public override object? Read(WireReader reader) => reader.Object<string?>() is not { } name ? null
            : _byName.TryGetValue(name, out Type? own) ? For(own).Read(reader)
            : throw new InvalidDataException($"This silo does not know {MessageText.Quote(name)}. Run one version on all silos.");
    }

    private sealed class OfObject : WireCodec
    {
        private readonly ConstructorInfo _constructor;
        private readonly (Type Type, Func<object, object?> Get)[] _arguments;
        private readonly PropertyInfo[] _settable;

        public OfObject(Type type)
        {
            _constructor = type.GetConstructors().Single();
            PropertyInfo[] properties = [.. type.GetProperties().OrderBy(property => property.Name, StringComparer.Ordinal)];
            _arguments = Array.ConvertAll(_constructor.GetParameters(), parameter => (parameter.ParameterType, GetterOf(parameter.Name!)));
            _settable = Array.FindAll(properties, property => property.CanWrite
                && !property.PropertyType.IsSubclassOf(typeof(Delegate)) && property.PropertyType != typeof(CancellationToken)
                && !_constructor.GetParameters().Any(parameter => parameter.Name == property.Name));

            // The compiler keeps a primary constructor's parameter in a field of this name.
            Func<object, object?> GetterOf(string name) =>
                type.GetField($"<{name}>P", BindingFlags.NonPublic | BindingFlags.Instance) is { } field
                    ? field.GetValue
                    : (Array.Find(properties, property => property.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
                        ?? throw new NotSupportedException($"{type.Name} keeps its argument {name} under no such name.")).GetValue;
        }

        public override void Write(WireWriter writer, object? value)
        {
            writer.Value(value is not null);
            if (value is not null)
            {
                Array.ForEach(_arguments, argument => For(argument.Type).Write(writer, argument.Get(value)));
                Array.ForEach(_settable, property => For(property.PropertyType).Write(writer, property.GetValue(value)));
            }
        }

        public override object? Read(WireReader reader)
        {
            if (!reader.Value<bool>())
            {
                return null;
            }

            object value = _constructor.Invoke(Array.ConvertAll(_arguments, argument => For(argument.Type).Read(reader)));
            Array.ForEach(_settable, property => property.SetValue(value, For(property.PropertyType).Read(reader)));
            return value;
        }
    }
}
