# Continuous values, such as joint angles, from dataset.target. One model per person.
_target_: emgbio.tasks.Regression
keep_rest: true
shuffle_labels: false
