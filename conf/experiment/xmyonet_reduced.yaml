# @package _global_
# X-MyoNET trained on 7 gestures and 5 sensors.
defaults:
  - xmyonet_problem2

reported: {metric: accuracy, value: 0.8187, dataset: ninapro_db2, what: reduced}

only_with:
  dataset=ninapro_db2:
    dataset: {sensors: [6, 7, 8, 11, 12]}
  dataset=ninapro_db2 protocol=repetition: null
  dataset=ninapro_db2 protocol=unseen_gesture:
    protocol: {train: [4, 12, 15, 22, 26, 30, 32]}
