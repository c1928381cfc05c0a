# Overlapping windows; length and step follow the dataset unless given.
_target_: emgbio.transforms.Window
length_ms: auto
step_ms: auto
whole_trial: false
drop_short: false
least_overlap: 0.5  # of windows with an automatic step
