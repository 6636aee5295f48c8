# Approve loans with the fewest mistakes, at nearly the same rate for women and men.
# loans.csv is synthetic: no row describes a real person.
data:
  train: loans.csv
  holdout: 0.25
  label: repaid
  positive: "yes"
minimize: error
require:
  - gap(positive_rate by sex) <= 0.05
  - false_positive_rate <= 0.3
