# Lose the least money to fraud, with alerts on at most 2% of payments.
# fraud.csv is synthetic: generate.py wrote it.
data:
  train: fraud.csv
  holdout: day >= "2025-10-01"
  label: fraud
  ignore: [day]
model: trees
minimize: cost
costs: {false_positive: 5, false_negative: amount}
require:
  - positive_rate <= 0.02
