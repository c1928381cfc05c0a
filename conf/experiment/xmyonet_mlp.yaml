# @package _global_
# X-MyoNET's MLP baseline, in the reduced set-up.
defaults:
  - xmyonet_reduced
  - override /model: mlp

reported: {metric: accuracy, value: 0.6597, dataset: ninapro_db2, what: MLP}

only_with:
  model=mlp:
    model: {hidden: 30, layers: 1, dropout: 0.0}
