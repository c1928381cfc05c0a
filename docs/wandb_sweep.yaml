# wandb sweep docs/wandb_sweep.yaml, then wandb agent SWEEP_ID on each machine.
name: emgbio-features
method: bayes
run_cap: 40
metric:
  name: validation_accuracy
  goal: maximize
parameters:
  trainer.lr: {distribution: log_uniform_values, min: 0.0002, max: 0.01}
  model.hidden: {values: [64, 128, 256]}
  transform.names: {values: ["[MAV,WL]", hudgins, emgcipher]}
command:
  - ${env}
  - ${interpreter}
  - -m
  - emgbio
  - dataset=myo_readings
  - protocol=cross_session
  - model=mlp
  - split=validation  # the search never sees the test trials
  - logger.mode=online
  - ${args_no_hyphens}
