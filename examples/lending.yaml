# Search for a less discriminatory alternative to a lender's own model, at the cut-offs that the business may use.
# lending.csv is synthetic: generate.py wrote it.
data:
  train: lending.csv
  holdout: 0.25
  label: repaid
  ignore: [id]
  base_score: champion
  memberships:
    race: {majority: p_majority, minority: p_minority}
  monotone: {income: increasing, debt_ratio: decreasing, late_payments: decreasing}
cutoffs: [0.6, 0.7]
require:
  - ratio(positive_rate by race) >= 0.9
