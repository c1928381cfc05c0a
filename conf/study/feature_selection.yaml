# Choose features by ranking and by forward selection, with an ANOVA.
_target_: emgbio.studies.FeatureSelection
method: both
max_features: 3
metric: auto
