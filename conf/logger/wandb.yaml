# Weights & Biases, offline until logger.mode=online.
_target_: emgbio.reporting.tracking.WandB
mode: offline
project: emgbio
entity: null
group: null
name: null
personal_figures: false
