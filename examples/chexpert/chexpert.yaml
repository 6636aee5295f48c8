# DenseNet121 on CheXpert, with equal error rates for women and men. This recipe was not run on CheXpert.
#
#   python export.py --weights IMAGENET1K_V1
#   distopt train chexpert.yaml
#
# The requirements hold at the model's own threshold. For the paper's seven thresholds, see docs/custom.md.
data:
  train: CheXpert-v1.0-small/train.csv
  label: Pleural Effusion
  missing: {Pleural Effusion: ["-1.0"]}   # uncertain; rows with no label are left out
  image: Path
  image_size: 224
  image_channels: 1
model: {kind: torch, file: densenet121.pt, learning_rate: 0.0001, batch: 128, device: cpu}
maximize: auc
method: {name: msvr, beta: 20, decay: drops}
require:
  - gap(true_positive_rate[Sex != "Unknown"] by Sex) <= 0.005
  - gap(false_positive_rate[Sex != "Unknown"] by Sex) <= 0.005
