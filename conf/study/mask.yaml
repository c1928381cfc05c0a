# Train, mask by Grad-CAM and retrain, beside a random mask.
_target_: emgbio.studies.Mask
keep: 0.6
metric: auto
