# Refer as few healthy people as possible, and find at least 80% of the ill, among women and among men.
# screening.csv is synthetic: generate.py wrote it.
data:
  train: screening.csv
  holdout: 0.2
  entity: patient
  label: disease
minimize: false_positive_rate
require:
  - each(recall by sex) >= 0.8
confidence: 0.95
