using System.Globalization;
using System.Text.RegularExpressions;

namespace DistOpt.Core.Tests.Custom;

/// <summary>Reads a formula in x1, x2, … and differentiates it in forward mode.</summary>
internal sealed partial class Formula
{
    private readonly Queue<string> _tokens;

    private Formula(string text) => _tokens = new([.. Token().Matches(text).Select(match => match.Value), "end"]);

    // The value at x, and the derivative in coordinate i.
    private delegate (double Value, double Slope) Node(double[] x, int i);

    public static ExactFunction Parse(string text)
    {
        Node root = new Formula(text).Sum();
        return (x, gradient) =>
        {
            double[] point = x.ToArray();
            for (int i = 0; i < gradient.Length; i++)
            {
                gradient[i] = root(point, i).Slope;
            }

            return root(point, 0).Value;
        };
    }

    [GeneratedRegex(@"\*\*|[a-z]+\d*|[\d.]+|\S")]
    private static partial Regex Token();

    private static Node Combine(string operation, Node left, Node right) => (x, i) =>
    {
        ((double a, double da), (double b, double db)) = (left(x, i), right(x, i));
        return operation switch
        {
            "+" => (a + b, da + db),
            "-" => (a - b, da - db),
            "*" => (a * b, (da * b) + (a * db)),
            "/" => (a / b, (da - (a * db / b)) / b),
            _ => (Math.Pow(a, b), b * Math.Pow(a, b - 1) * da),
        };
    };

    private static Node Apply(string function, Node argument) => (x, i) =>
    {
        (double a, double da) = argument(x, i);
        return function switch
        {
            "-" => (-a, -da),
            "sin" => (Math.Sin(a), Math.Cos(a) * da),
            "cos" => (Math.Cos(a), -Math.Sin(a) * da),
            "exp" => (Math.Exp(a), Math.Exp(a) * da),
            "log" => (Math.Log(a), da / a),
            "abs" => (Math.Abs(a), a < 0 ? -da : da),
            "sqrt" => (Math.Sqrt(a), da / (2 * Math.Sqrt(a))),
            _ => throw new FormatException(function),
        };
    };

    private Node Sum() => Chain(() => Chain(() => Chain(Atom, "**"), "*", "/"), "+", "-");

    private Node Chain(Func<Node> operand, params string[] operations)
    {
        Node node = operand();
        while (operations.Contains(_tokens.Peek()))
        {
            node = Combine(_tokens.Dequeue(), node, operand());
        }

        return node;
    }

    private Node Atom()
    {
        string token = _tokens.Dequeue();
        if (token == "(")
        {
            Node inner = Sum();
            _tokens.Dequeue();
            return inner;
        }

        if (token[0] == 'x')
        {
            int index = int.Parse(token[1..], CultureInfo.InvariantCulture) - 1;
            return (x, i) => (x[index], i == index ? 1 : 0);
        }

        return double.TryParse(token, CultureInfo.InvariantCulture, out double number)
            ? (_, _) => (number, 0)
            : Apply(token, token == "-" ? Chain(Atom, "**") : Atom());
    }
}
