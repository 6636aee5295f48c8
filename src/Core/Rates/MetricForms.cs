using DistOpt.Core.Regression;
using DistOpt.Core.Requirements;
using DistOpt.Core.Stratification;

namespace DistOpt.Core.Rates;

/// <summary>The definition of every metric, as a numerator and a denominator that are linear in the strata's sums.</summary>
internal sealed class MetricForms
{
    private readonly StratumTable _table;
    private readonly StratumCounts _counts;
    private readonly SumLayout _layout;
    private readonly Metric _metric;
    private readonly Statistic _statistic;

    // The class whose decisions are counted: the positive one, unless the quantity names another.
    private readonly int _target;

    // Which of a stratum's decisions are the earlier ones, for churn and regression.
    private readonly int _earlier;

    // Which of the layout's cut-offs the decisions are taken at; -1 for the model's own threshold.
    private readonly int _cutoff;

    /// <summary>Throws <see cref="InputException"/> if the quantity has no meaning for these classes.</summary>
    public MetricForms(StratumTable table, StratumCounts counts, SumLayout layout, Quantity quantity)
    {
        _table = table;
        _counts = counts;
        _layout = layout;
        (_metric, _statistic) = (quantity.Metric, Statistic.Of(quantity));
        _cutoff = quantity.Cutoff is { } share ? Array.IndexOf(layout.Cutoffs, share) : -1;
        Validate(quantity);
        _target = quantity.Class is { } name ? ClassNamed(name, quantity) : table.Classes.Positive ?? -1;
        _earlier = quantity.Reference is { } column ? table.Keys.Decisions.ToList().IndexOf(column) : -1;
    }

    private Costs Costs => _table.Keys.Costs!;

    /// <param name="names">The groups' names.</param>
    /// <param name="groups">Each group's strata within the slice.</param>
    public GroupRates Build(string[] names, List<int>[] groups) => _metric switch
    {
        _ when _layout.Regression is { } regression => Mean(names, groups, regression),
        Metric.TruePositiveRate or Metric.FalseNegativeRate => Rate(names, Only(groups, label => label == _target), AddStratum),
        Metric.FalsePositiveRate or Metric.TrueNegativeRate => Rate(names, Only(groups, label => label != _target), AddStratum),
        Metric.FalseDiscoveryRate or Metric.FalseOmissionRate => Rate(names, groups, AddStratum) with { Fallback = 1 },
        Metric.BalancedAccuracy => BalancedAccuracy(names, groups),
        Metric.Cost => Cost(names, groups),
        Metric.Auc => Auc(names, groups),
        _ => Rate(names, groups, AddStratum),
    };

    private void AddStratum(int g, int s, Form above, Form below)
    {
        int label = _layout.Labels[s];
        bool isPositive = label == _target;
        switch (_metric)
        {
            case Metric.PositiveRate or Metric.DecisionRate or Metric.TruePositiveRate or Metric.FalsePositiveRate:
                above.Count(g, s, _target, decided: true);
                break;
            case Metric.FalseNegativeRate or Metric.TrueNegativeRate:
                above.Count(g, s, _target, decided: false);
                break;
            case Metric.Accuracy or Metric.Error:
                above.Count(g, s, label, decided: _metric == Metric.Accuracy);
                break;
            case Metric.Churn:
            case Metric.Regression when _table.Strata[s].Decisions[_earlier] == label:
                above.Count(g, s, _table.Strata[s].Decisions[_earlier], decided: false);
                break;
            case Metric.Precision or Metric.FalseDiscoveryRate:
                below.Count(g, s, _target, decided: true);
                if (isPositive == (_metric == Metric.Precision))
                {
                    above.Count(g, s, _target, decided: true);
                }

                break;
            case Metric.NegativePredictiveValue or Metric.FalseOmissionRate:
                below.Count(g, s, _target, decided: false);
                if (isPositive == (_metric == Metric.FalseOmissionRate))
                {
                    above.Count(g, s, _target, decided: false);
                }

                break;
            case Metric.F1:
                // 2·TP / (positives + predicted positives).
                below.Count(g, s, _target, decided: true);
                if (isPositive)
                {
                    below.AddWeight(g, s, 1);
                    above.Count(g, s, _target, decided: true, factor: 2);
                }

                break;
            case Metric.LogLoss:
                above.Terms.Add(new(g, _layout.CrossEntropy(s, label), 1));
                break;
            case Metric.HingeLoss or Metric.SigmoidLoss:
                above.Terms.Add(new(g, _metric == Metric.HingeLoss ? _layout.Hinge(s) : _layout.Sigmoid(s), 1));
                break;
        }
    }

    // The mean of the classes' recalls. It is undefined in a group that lacks a class.
    private GroupRates BalancedAccuracy(string[] names, List<int>[] groups)
    {
        double share = 1.0 / _layout.Classes;
        GroupRates[] recalls = [.. Enumerable.Range(0, _layout.Classes).Select(k =>
            Rate(names, Only(groups, label => label == k), (g, s, above, _) => above.Count(g, s, k, decided: true)))];
        List<int>[] complete =
            [.. groups.Select((strata, g) => recalls.All(recall => recall.Weights[g] > 0) ? strata.FindAll(HasRows) : [])];
        double[] weights = WeightsOf(complete);
        GroupRates rates = Rate(names, complete, (g, s, above, _) =>
        {
            int label = _layout.Labels[s];
            above.Count(g, s, label, decided: true, share * weights[g] / recalls[label].Weights[g]);
        });
        return rates with { Components = [.. recalls.Select(recall => new RateComponent(share, recall))] };

        bool HasRows(int stratum) => _counts.Weights[stratum] > 0;
    }

    // (the prices of the false positives + those of the false negatives) / rows.
    private GroupRates Cost(string[] names, List<int>[] groups)
    {
        GroupRates rates = Rate(names, groups, (g, s, above, _) => AddPrices(g, s, above, power: 1));
        double total = groups.SelectMany(strata => strata)
            .Sum(s => PriceIn(s).Column is null ? PriceIn(s).Amount * _counts.Weights[s] : _counts.Prices![s]);
        return rates with
        {
            Scale = total > 0 ? total / rates.Weights.Sum() : 1,
            SquaredAmounts = Rate(names, groups, (g, s, above, _) => AddPrices(g, s, above, power: 2)).Numerators,
            Components = Costs.VaryByRow ? [] : [.. ((bool[])[false, true]).Where(side => Costs.For(side).Amount > 0).Select(Mistakes)],
        };

        Price PriceIn(int s) => Costs.For(_layout.Labels[s] == _target);

        // Where prices vary, a stratum's mistakes are taken to be priced as all its rows are.
        void AddPrices(int g, int s, Form form, int power)
        {
            if (PriceIn(s).Column is null)
            {
                CountMistakes(g, s, form, Math.Pow(PriceIn(s).Amount, power));
            }
            else
            {
                double factor = power == 2 && _counts.SquaredPrices?[s] is > 0 and var squares ? squares / _counts.Prices![s] : 1;
                form.Terms.Add(new(g, _layout.PricedMistakes(s), factor));
            }
        }

        RateComponent Mistakes(bool ofPositives) => new(Costs.For(ofPositives).Amount, Rate(names, groups, (g, s, above, _) =>
        {
            if ((_layout.Labels[s] == _target) == ofPositives)
            {
                CountMistakes(g, s, above, 1);
            }
        }));
    }

    private void CountMistakes(int g, int s, Form form, double factor) =>
        form.Count(g, s, _target, decided: _layout.Labels[s] != _target, factor);

    // Balance is Σp / Σy, where Σy = Σp − Σ(p − y).
    private GroupRates Mean(string[] names, List<int>[] groups, RegressionLayout regression)
    {
        GroupRates rates = Rate(names, groups, (_, _, _, _) => { }) with
        {
            Numerators = Total(Terms(_metric == Metric.Balance ? Statistic.Prediction : _statistic)),
            Scale = regression.ScaleOf(_statistic),
            IsRoot = _metric == Metric.Rmse,
            Powers = [.. Enumerable.Range(1, RegressionLayout.Powers).Select(power => Total(Terms(_statistic, power)))],
        };
        return _metric != Metric.Balance ? rates : rates with
        {
            Denominators = Total(Terms(Statistic.Prediction).Concat(Terms(_statistic).Select(term => term with { Sign = -1 }))),
            DenominatorUnit = regression.LabelSize,
            Fallback = 1,
        };

        IEnumerable<LinearForms.Term> Terms(Statistic statistic, int power = 1)
        {
            int first = regression.SumOf(Array.IndexOf(regression.Statistics, statistic), 0) + ((power - 1) * _layout.Strata);
            return groups.SelectMany((strata, g) => strata.Select(s => new LinearForms.Term(g, first + s, 1)));
        }

        LinearForms Total(IEnumerable<LinearForms.Term> terms) => new(new double[groups.Length], [.. terms]);
    }

    private GroupRates Auc(string[] names, List<int>[] groups)
    {
        GroupRates rates = Rate(names, groups, AddStratum);
        return rates with { Numerators = new LinearForms([0], [new(0, _layout.Auc, rates.Weights[0])]) };
    }

    // Unless a stratum adds to the denominator, that is the weight of the group's rows.
    private GroupRates Rate(string[] names, List<int>[] groups, Action<int, int, Form, Form> addStratum)
    {
        double[] weights = WeightsOf(groups);
        (var above, var below) = (new Form(_layout, _counts, groups.Length, _cutoff), new Form(_layout, _counts, groups.Length, _cutoff));
        for (int g = 0; g < groups.Length; g++)
        {
            foreach (int s in groups[g])
            {
                addStratum(g, s, above, below);
                if (!_metric.HasVariableDenominator())
                {
                    below.AddWeight(g, s, 1);
                }
            }
        }

        long[] rows = Array.ConvertAll(groups, strata => strata.Sum(s => _counts.Rows[s]));
        double[] squares = _counts.SquaredWeights ?? _counts.Weights;
        return new GroupRates(names, rows, weights, above.Build(), below.Build())
        {
            WeightOfARow = [.. groups.Select((strata, g) => weights[g] > 0 ? strata.Sum(s => squares[s]) / weights[g] : 1)],
        };
    }

    private double[] WeightsOf(List<int>[] groups) => Array.ConvertAll(groups, strata => strata.Sum(s => _counts.Weights[s]));

    private List<int>[] Only(List<int>[] groups, Func<int, bool> labels) =>
        Array.ConvertAll(groups, strata => strata.FindAll(s => labels(_layout.Labels[s])));

    private void Validate(Quantity quantity)
    {
        string text = MessageText.Quote(quantity.Text);
        if (_metric.IsOfRegression() != (_layout.Regression is not null))
        {
            throw new InputException(_metric.IsOfRegression()
                ? $"{text} measures a regression, and the label is taken as classes. To predict an amount, add 'minimize: rmse'."
                    + (_metric == Metric.Coverage ? " The share of positive decisions is positive_rate." : "")
                : $"{text} needs classes, and this is a regression. Bound an amount such as mean_prediction, balance or rmse, "
                    + "or a share such as share_above(600) or coverage.");
        }

        if (_metric.IsDeviance() && !_layout.Regression!.Link.IsLog)
        {
            throw new InputException(
                $"{text} needs positive predictions, which only a deviance as the objective ensures. Bound rmse or mae.");
        }

        if (_metric.NeedsPositiveClass() && _table.Classes.Positive is null)
        {
            string first = MessageText.Printable(_table.Classes.Names[0]);
            string instead = _metric == Metric.PositiveRate
                ? $"share of the decisions, as in decision_rate(\"{first}\")"
                : $"error, as in error[label == \"{first}\"]";
            throw new InputException(
                $"{text} needs a positive class, and the label has {_layout.Classes} classes. "
                + $"Name one with data.positive, or bound a class's {instead}.");
        }

        if (_metric == Metric.Auc && (_layout.Classes != 2 || quantity.Slice.Count > 0))
        {
            throw new InputException(
                "auc is taken over all rows of a label with two classes. Drop its slice, or choose another objective.");
        }

        if (_metric == Metric.Cost && _table.Keys.Costs is null)
        {
            throw new InputException($"{text} needs the price of each kind of mistake, as in {Costs.Example}.");
        }

        if (_metric == Metric.Cost && Costs.VaryByRow && (_cutoff >= 0 || _layout.Profiles > 1))
        {
            throw new InputException($"{text} cannot take prices from a column with cut-offs or memberships. Give fixed prices.");
        }

        if (_metric == Metric.Cost && Costs.VaryByRow && _layout.Classes != 2)
        {
            throw new InputException(
                $"{text} takes prices from a column only with two classes, and the label has {_layout.Classes}. Give fixed prices.");
        }
    }

    // An exact spelling wins; otherwise letter case and the way that a number is written do not matter.
    private int ClassNamed(string name, Quantity quantity)
    {
        List<string> names = [.. _table.Classes.Names];
        double? number = TypedNumber.Plain(name);
        int found = names.Contains(name)
            ? names.IndexOf(name)
            : names.FindIndex(known =>
                known.Equals(name.Trim(), StringComparison.OrdinalIgnoreCase)
                || (number is not null && TypedNumber.Plain(known) == number));
        return found >= 0
            ? found
            : throw new InputException($"{MessageText.Quote(quantity.Text)} names no class. The classes are {MessageText.List(names)}.");
    }

    private sealed class Form(SumLayout layout, StratumCounts counts, int groups, int cutoff)
    {
        private readonly double[] _constants = new double[groups];
        private readonly List<LinearForms.Term> _weightTerms = [];

        public List<LinearForms.Term> Terms { get; } = [];

        public void AddWeight(int group, int stratum, double factor)
        {
            _constants[group] += factor * counts.Weights[stratum];
            _weightTerms.Add(new(group, stratum, factor));
        }

        // Adds a multiple of the weight of the stratum's rows that are, or are not, decided as class k.
        public void Count(int group, int stratum, int k, bool decided, double factor = 1)
        {
            bool stored = decided != (layout.Classes == 2 && k == 0);
            Terms.Add(new(group, cutoff < 0 ? layout.Decided(stratum, k) : layout.DecidedAt(cutoff, stratum), stored ? factor : -factor));
            if (!stored)
            {
                AddWeight(group, stratum, factor);
            }
        }

        public LinearForms Build() => new(_constants, Terms) { WeightTerms = [.. _weightTerms] };
    }
}
