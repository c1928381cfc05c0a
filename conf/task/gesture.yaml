# Which gesture? One model per person, then the mean and spread.
_target_: emgbio.tasks.Gesture
keep_rest: true
shuffle_labels: false
