using System.Globalization;
using System.Text;
using System.Text.Json;
using DistOpt.Core.Trees;

namespace DistOpt.Data.Models;

/// <summary>
/// One tree as a line of JSON: a list of nodes, the root first. A leaf is <c>[value, rows]</c>. A split is
/// <c>[input, test, left]</c>, whose right child follows the left one. The test is a threshold, which a number must not pass to go
/// left, or the levels of a category that go left. A fourth item, <c>true</c>, sends missing numbers left.
/// </summary>
internal static class TreeJson
{
    // Far beyond any trained value, and small enough that no sum of them overflows.
    private const float MostValue = 1e9f;

    public static void Write(Utf8JsonWriter json, Tree tree, TreeInput[] inputs)
    {
        CultureInfo invariant = CultureInfo.InvariantCulture;
        StringBuilder line = new StringBuilder("\n").Append(' ', 2 * json.CurrentDepth).Append('[');
        foreach (TreeNode node in tree.Nodes)
        {
            _ = node.IsLeaf ? line.Append(invariant, $"[{node.Value + 0f},{node.Rows}],")
                : inputs[node.Input].Kind == InputKind.Category
                    ? line.Append(invariant, $"[{node.Input},[").AppendJoin(',', node.LeftLevels.Bins).Append(invariant, $"],{node.Left}],")
                    : line.Append(invariant, $"[{node.Input},{node.Threshold + 0f},{node.Left}{(node.MissingGoesLeft ? ",true" : "")}],");
        }

        line[^1] = ']';
        json.WriteRawValue(line.ToString(), skipInputValidation: true);
    }

    /// <summary>Throws <see cref="InputException"/> unless the nodes form one tree over these inputs.</summary>
    public static Tree Read(JsonElement json, TreeInput[] inputs)
    {
        if (json.GetArrayLength() is 0 or >= 2 * Tree.MostLeaves)
        {
            throw Damaged($"a tree has from 1 to {Tree.MostLeaves} leaves");
        }

        TreeNode[] nodes = [.. json.EnumerateArray().Select(node => ReadNode(node, inputs))];

        // A depth of 0 marks a node that no split has named yet.
        int[] depths = new int[nodes.Length];
        for (int n = 0; n < nodes.Length; n++)
        {
            int left = nodes[n].Left;
            if (n > 0 && depths[n] == 0)
            {
                throw Damaged($"no split leads to node {n} of a tree");
            }

            if (nodes[n].IsLeaf)
            {
                continue;
            }

            if (left <= n || left >= nodes.Length - 1 || left % 2 == 0 || depths[left] > 0)
            {
                throw Damaged($"node {n} of a tree leads to node {left}, which is outside it, forms a cycle, or has another parent");
            }

            depths[left] = depths[left + 1] =
                depths[n] < Tree.MostDepth ? depths[n] + 1 : throw Damaged($"a tree is deeper than {Tree.MostDepth}");
        }

        return new Tree(nodes);
    }

    public static float ReadValue(JsonElement json) =>
        json.GetSingle() is >= -MostValue and <= MostValue and float value ? value : throw Damaged("a value is out of range");

    public static InputException Damaged(string reason) => new($"The model's trees are damaged: {reason}. {ModelFile.Advice}");

    private static TreeNode ReadNode(JsonElement json, TreeInput[] inputs)
    {
        if (json.GetArrayLength() is < 2 or > 4)
        {
            throw Damaged("a node is neither a leaf nor a split");
        }

        if (json.GetArrayLength() == 2)
        {
            int rows = json[1].GetInt32();
            return new TreeNode { Value = ReadValue(json[0]), Rows = rows > 0 ? rows : throw Damaged("a leaf has no rows") };
        }

        (int input, int left) = (json[0].GetInt32(), json[2].GetInt32());
        if ((uint)input >= inputs.Length || left == 0)
        {
            throw Damaged(
                left == 0 ? "a split leads back to the root, which forms a cycle" : $"a split reads input {input}, which is not listed");
        }

        var split = new TreeNode { Input = input, Left = left };
        if (inputs[input].Kind != InputKind.Category)
        {
            float threshold = json[1].GetSingle();
            return float.IsFinite(threshold)
                ? split with { Threshold = threshold, MissingGoesLeft = json.GetArrayLength() == 4 && json[3].GetBoolean() }
                : throw Damaged("a threshold is out of range");
        }

        BinSet levels = default;
        foreach (int level in json[1].EnumerateArray().Select(level => level.GetInt32()))
        {
            levels.Add(level >= 1 && level <= inputs[input].Levels.Length ? level : throw Damaged($"input {input} has no level {level}"));
        }

        return levels.Bins.Any() ? split with { LeftLevels = levels } : throw Damaged("a split names no level");
    }
}
