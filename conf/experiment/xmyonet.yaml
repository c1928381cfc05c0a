# @package _global_
# X-MyoNET, Problem 1: identity from held-out repetitions of DB2.
defaults:
  - override /dataset: ninapro_db2
  - override /preprocess: mu_law
  - override /transform: stft
  - override /model: xmyonet

reported: {metric: accuracy, value: 0.9798, dataset: ninapro_db2, what: Problem 1}
original_gradcam: true  # explainer=gradcam then pools gradients and applies ReLU

preprocess:
  remove_dc: false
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

only_with:
  transform=stft:
    transform:
      frame_ms: 500
      frame_share: 0.2  # only counts with frame_ms=auto
      overlap: 0.95
  model=xmyonet:
    model: {dropout: 0.0}
  dataset=ninapro_db2:
    dataset: {exercises: [1, 2]}
  dataset=ninapro_db2 protocol=repetition:
    protocol: {test: [3, 5], validation_repetitions: [1]}
  dataset=ninapro_db2 protocol=unseen_gesture:
    protocol:
      train: [9, 10, 11, 12, 13, 14, 16, 17, 18, 19, 20, 21, 34, 35, 36, 38, 39, 40]
      validation_repetitions: [2, 4, 6]
