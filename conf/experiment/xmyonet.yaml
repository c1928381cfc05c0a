# @package _global_
# X-MyoNET, Problem 1: identity from held-out repetitions of DB2.
defaults:
  - override /paper: xmyonet
  - override /dataset: ninapro_db2
  - override /preprocess: mu_law
  - override /transform: paper/xmyonet
  - override /model: paper/xmyonet

reported: {metric: accuracy, value: 0.9798, dataset: ninapro_db2, what: Problem 1}
original_gradcam: true  # explainer=gradcam then pools gradients, applies ReLU and follows the class's own logit

preprocess:
  crop_ms: 1500
window:
  length_ms: 600
  step_ms: 100
  drop_short: true
trainer:
  epochs: 500
  batch_size: 32
  lr: 0.0001
  weight_decay: 0.0
  schedule: step
  milestones: [100]
  decay: 0.1
  patience: null
  threads: auto
  label_smoothing: 0.0
  borrowed_variation: 0.0
