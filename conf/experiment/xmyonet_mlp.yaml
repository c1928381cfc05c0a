# @package _global_
# X-MyoNET's MLP baseline, in the reduced set-up.
defaults:
  - xmyonet_reduced
  - override /model: paper/xmyonet_mlp

reported: {metric: accuracy, value: 0.6597, dataset: ninapro_db2, what: MLP}
