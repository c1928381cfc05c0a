# @package _global_
# X-MyoNET's SVM baseline, in the reduced set-up.
defaults:
  - xmyonet_reduced
  - override /model: svm

reported: {metric: accuracy, value: 0.5106, dataset: ninapro_db2, what: SVM}
