using DistOpt.Core.Trees;
using DistOpt.Data.Datasets;
using DistOpt.Data.Datasets.Reading;
using DistOpt.Data.Features;

namespace DistOpt.Data.Models;

/// <summary>Takes out of a new model the columns and values that no tree reads, so that they are neither stored nor demanded.</summary>
internal static class ModelPruning
{
    /// <summary>A model with the same outputs, and with the hashes of its training files in the columns that remain.</summary>
    public static StoredModel Apply(StoredModel stored, Dataset data)
    {
        // A data set of an earlier format lacks the counts that pruning needs.
        if (stored.Model is TreeModel trees && stored.Encoder.Texts.All(column => column.LevelRows is not null))
        {
            (FeatureEncoder encoder, TreeModel pruned) = Prune(trees, stored.Encoder, data.Train.Counts.TotalRows);
            stored = stored with { Encoder = encoder, Model = pruned, Outcome = stored.Outcome is null ? null : pruned.Outcome };
        }

        Dictionary<string, int> places = data.Encoder.ColumnNames.Index().ToDictionary(column => column.Item, column => column.Index);
        int[] kept =
            [.. stored.Encoder.ColumnNames.Select(name => places[name]), .. stored.Encoder.Sparse is null ? [] : (int[])[places.Count]];
        IEnumerable<string> hashes = data.FileHeads.Select(head => FileHead.Hash(Array.ConvertAll(kept, column => head[column])));
        return stored with { TrainingHashes = [.. hashes.Distinct().Order(StringComparer.Ordinal)] };
    }

    private static (FeatureEncoder Encoder, TreeModel Model) Prune(TreeModel model, FeatureEncoder encoder, long trainingRows)
    {
        ILookup<int, TreeNode> splits = model.Estimates.SelectMany(estimate => estimate.Trees).SelectMany(tree => tree.Nodes)
            .Where(node => !node.IsLeaf).ToLookup(node => node.Input);
        int[] used =
            [.. splits.Select(input => input.Key).Union(model.Estimates.Select(estimate => estimate.Addend).OfType<int>()).Order()];

        // By input, the levels that some split sends left. Any other goes right at every split, as a pooled value does.
        Dictionary<int, int[]> levels = used.ToDictionary(
            input => input, int[] (input) => [.. splits[input].SelectMany(split => split.LeftLevels.Bins).Distinct().Order()]);
        (int[] numbers, int[] texts, int[] sparse) = (Read(InputKind.Number), Read(InputKind.Category), Read(InputKind.Sparse));
        if (used is [])
        {
            // A constant model keeps one column, by which its rows are counted.
            (numbers, texts, sparse) = encoder.Numbers.Count > 0 ? ([0], texts, sparse)
                : encoder.Texts.Count > 0 ? (numbers, [0], sparse)
                : ((int[], int[], int[]))(numbers, texts, [encoder.Sparse!.FirstFeature]);
        }

        ILookup<int, int> inputsOfText = used.Where(input => levels[input] is not []).ToLookup(input => model.Inputs[input].Index);
        int[][] keptLevels =
            Array.ConvertAll(texts, column => KeptLevels(encoder.Texts[column], [.. inputsOfText[column].SelectMany(FeaturesOf).Order()]));
        var pruned = new FeatureEncoder(
            Array.ConvertAll(numbers, column => encoder.Numbers[column]),
            [.. texts.Select((column, i) => encoder.Texts[column].Keeping(keptLevels[i], trainingRows))],
            sparse is [] ? null : encoder.Sparse!.Keeping(Array.ConvertAll(sparse, feature => feature - encoder.Sparse.FirstFeature)),
            encoder.Reading);
        Ensemble[] estimates = Array.ConvertAll(model.Estimates, estimate => estimate with
        {
            Trees = [.. estimate.Trees.Select(tree => new Tree(Array.ConvertAll(tree.Nodes, Renumber)))],
            Addend = estimate.Addend is { } input ? Array.BinarySearch(used, input) : null,
        });
        return (pruned, new TreeModel(pruned.Layout, Array.ConvertAll(used, Move), estimates, model.Head));

        int[] Read(InputKind kind) =>
            [.. used.Select(i => model.Inputs[i]).Where(input => input.Kind == kind).Select(input => input.Index).Distinct().Order()];

        int[] FeaturesOf(int input) => Array.ConvertAll(levels[input], level => model.Inputs[input].Levels[level - 1]);

        TreeInput Move(int number)
        {
            TreeInput input = model.Inputs[number];
            if (input.Kind == InputKind.Sparse)
            {
                return new TreeInput(input.Kind, pruned.Sparse!.FirstFeature + Array.BinarySearch(sparse, input.Index));
            }

            int place = Array.BinarySearch(input.Kind == InputKind.Number ? numbers : texts, input.Index);
            return input.Kind == InputKind.Number
                ? new TreeInput(input.Kind, place) { MissingFeature = pruned.Numbers[place].MissingFeature }
                : new TreeInput(input.Kind, place)
                {
                    Levels = Array.ConvertAll(FeaturesOf(number), feature => pruned.Texts[place].FirstFeature
                        + Array.BinarySearch(keptLevels[place], feature - encoder.Texts[input.Index].FirstFeature)),
                };
        }

        TreeNode Renumber(TreeNode node)
        {
            BinSet left = default;
            foreach (int level in node.IsLeaf || levels[node.Input] is [] ? [] : node.LeftLevels.Bins)
            {
                left.Add(1 + Array.BinarySearch(levels[node.Input], level));
            }

            return node.IsLeaf ? node : node with { Input = Array.BinarySearch(used, node.Input), LeftLevels = left };
        }
    }

    // True and false tell nothing of anyone, and with both listed any other value can be warned of.
    private static int[] KeptLevels(TextColumn column, int[] features) => column.IsBoolean
        ? [.. Enumerable.Range(0, column.Levels.Count)]
        : Array.ConvertAll(features, feature => feature - column.FirstFeature);
}
