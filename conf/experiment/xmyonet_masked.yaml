# @package _global_
# The reduced set-up before and after X-MyoNET's attention mask.
defaults:
  - xmyonet_reduced
  - override /explainer: gradcam
  - override /study: mask

reported: {metric: accuracy, value: 0.74, dataset: ninapro_db2, what: masked}

transform:
  layout: side_by_side
