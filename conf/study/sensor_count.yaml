# Accuracy against the number of sensors, at random or in an explainer's order.
_target_: emgbio.studies.SensorCount
order: auto
counts: null
repeats: 3
metric: auto
