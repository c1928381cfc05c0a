# Later entries win: a model sets what suits it, an experiment overrules that, and the command line all.
defaults:
  - _self_
  - dataset: demo
  - task: identity
  - protocol: repetition
  - preprocess: default
  - window: sliding
  - transform: cqt
  - augmentation: none
  - model: cnn
  - optional preset: ${model}_${transform}
  - adaptation: none
  - explainer: none
  - logger: wandb
  - study: none
  - experiment: none
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

output_dir: outputs/${now:%Y-%m-%d_%H-%M-%S_%f}
seed: 1
split: test  # `validation` scores on held-out training trials, and never touches the test trials
report: true
tags: {}  # free facts for W&B and `emgbio compare`, such as +tags.lab=north
reported: null  # a paper's own figure, shown beside the result

dataset:
  root: null
  subjects: null
  sessions: null
  gestures: null
  sensors: null
  electrodes: auto  # ring, unordered, or each ring's sensors, such as [1-8,9-16]
  where: {}  # keeps trials by any label, such as +dataset.where.position=[1,2]
  target: null  # what task=regression predicts, such as glove

transform:
  layout: stacked
  gap: 10
  drop: null
  mask: null

trainer:
  epochs: 20
  steps: 1200  # decides the length of training when epochs is auto
  batch_size: 64
  lr: 0.002
  weight_decay: 0.01
  schedule: cosine
  milestones: 10
  decay: 0.5
  keep: best
  patience: 10
  balanced: false
  label_smoothing: 0.0
  input_noise: 0.0
  borrowed_variation: 0.0
  ring_turns: 0.0
  device: auto
  precision: auto
  threads: auto
  workers: auto  # folds that are trained at a time
  memory_gb: 1.5
  start_from: null  # a trained run to fine-tune
  freeze_body: false

explain:
  split: test
  windows: 512
  check_windows: 128
  random_orders: 19

hydra:
  output_subdir: null
  run:
    dir: ${output_dir}
  sweep:
    dir: ${output_dir}
    subdir: .
