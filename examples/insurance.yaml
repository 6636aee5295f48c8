# Price motor insurance: each region pays for its own claims, and men's and women's mean prices are within 10%.
# insurance.csv is synthetic: generate.py wrote it.
data:
  train: insurance.csv
  holdout: 0.25
  label: claims
  exposure: years
  features: [region, age, power_kw, km_a_year]
minimize: poisson_deviance
require:
  - 0.85 <= each(balance by region) <= 1.15
  - ratio(mean_prediction by sex) >= 0.9
