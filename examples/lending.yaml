# Approve loans with the fewest mistakes, under the four-fifths rule for age. A higher income never lowers a score.
# lending.csv is synthetic: generate.py wrote it.
data:
  train: lending.csv
  holdout: 0.25
  label: repaid
  ignore: [id]
  monotone: {income: increasing, debt_ratio: decreasing, late_payments: decreasing}
model: trees
require:
  - ratio(positive_rate by bands(age, 25, 60)) >= 0.8
