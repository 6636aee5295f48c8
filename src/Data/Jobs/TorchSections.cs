using System.Text.Json;
using System.Text.RegularExpressions;
using DistOpt.Core.Modules;
using DistOpt.Data.Images;
using DistOpt.Data.Jobs.Syntax;
using DistOpt.Data.Storage;

namespace DistOpt.Data.Jobs;

/// <summary>Reads and writes a torch model's keys: its own under <c>model:</c>, and its images' under <c>data:</c>.</summary>
internal static partial class TorchSections
{
    private static readonly string[] ModelKeys = ["file", "module", "freeze", "device", "batch"];

    [GeneratedRegex(@"^(cpu|mps|cuda(:[0-9]{1,3})?)\z")]
    private static partial Regex Devices { get; }

    /// <summary>The first of a torch model's keys that the section has, if any.</summary>
    public static string? FindKey(JobSection model) => Array.Find(ModelKeys, key => model.Mapping[key] is not null);

    public static ModuleSpec ReadModule(JobSection model, Func<Scalar, string> locate)
    {
        Scalar? file = model.One("file") is { Text: [_, ..] } path ? path : null;
        string? name = model.Text("module") is [_, ..] given ? given : null;
        if ((file is null) == (name is null))
        {
            throw model.Mapping.Place.Mistake(
                "A torch model needs either 'model.file', a TorchScript file, or 'model.module', a name that your program registered.");
        }

        if (file is not null && file.Text.Any(char.IsControl))
        {
            throw model.Expected("file", file, "a path (with / or in single quotes, if it has backslashes)");
        }

        string device = model.Text("device")?.Trim().ToLowerInvariant() ?? ModuleSpec.Cpu;
        return new ModuleSpec(file is null ? null : locate(file), name)
        {
            Frozen = model.Texts("freeze") ?? [],
            Device = Devices.IsMatch(device) ? device : throw model.Expected("device", model.One("device")!, "cpu, cuda, cuda:N or mps"),
            Batch = (int?)model.Count("batch"),
        };
    }

    public static void WriteModule(Utf8JsonWriter json, ModuleSpec? module)
    {
        if (module is not null)
        {
            json.WriteIfGiven("file", module.File);
            json.WriteIfGiven("module", module.Name);
            json.WriteTexts("freeze", module.Frozen.Count > 0 ? module.Frozen : null);
            json.WriteString("device", module.Device);
            json.WriteIfGiven("batch", module.Batch);
        }
    }

    public static ImageSpec? ReadImage(JobSection data, bool isForTorch)
    {
        if (data.Text("image") is not [_, ..] column)
        {
            return (data.Mapping["image_size"] ?? data.Mapping["image_channels"]) is { } stray
                ? throw stray.Place.Mistake("This setting needs 'data.image', the column that names the image files.")
                : null;
        }

        if (!isForTorch)
        {
            throw data.Mapping["image"]!.Place.Mistake("Only a torch model learns from images. Set 'model: {kind: torch, file: net.pt}'.");
        }

        if (data.Texts("features") is not null)
        {
            throw data.Mapping["features"]!.Place.Mistake(
                "With 'data.image', the image is the network's only input. Remove 'data.features'.");
        }

        (int, int)? size = data.Many("image_size")?.Select(side => (int)data.Count("image_size", side)).ToArray() switch
        {
            null => null,
            [int side] => (side, side),
            [int height, int width] => (height, width),
            _ => throw data.Mapping["image_size"]!.Place.Mistake("'data.image_size' is one number, or [height, width]."),
        };
        int? channels = (int?)data.Count("image_channels");
        return channels is null or 1 or 3
            ? new ImageSpec(column, size, channels)
            : throw data.Expected("image_channels", data.One("image_channels")!, "1 for grey or 3 for colour");
    }

    public static void WriteImage(Utf8JsonWriter json, ImageSpec? image)
    {
        json.WriteIfGiven("image", image?.Column);
        json.WriteList("image_size", image?.Size is var (height, width) ? (int[])[height, width] : null, json.WriteNumberValue);
        json.WriteIfGiven("image_channels", image?.Channels);
    }
}
