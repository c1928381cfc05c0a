# @package _global_
# X-MyoNET trained on 7 gestures and 5 sensors.
defaults:
  - xmyonet_problem2
  - override /paper: reduced

reported: {metric: accuracy, value: 0.8187, dataset: ninapro_db2, what: reduced}
