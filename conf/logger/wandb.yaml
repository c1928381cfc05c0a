# Weights & Biases, offline until logger.mode=online.
_target_: emgbio.reporting.tracking.WandB
mode: ${oc.env:WANDB_MODE,offline}
project: ${oc.env:WANDB_PROJECT,emgbio}
entity: null
group: null
name: null
personal_figures: false
timeout_s: 30
