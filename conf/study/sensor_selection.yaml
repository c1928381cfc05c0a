# The fewest sensors within one standard error of the best.
_target_: emgbio.studies.SensorSelection
metric: auto
