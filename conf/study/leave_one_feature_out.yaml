# Train without each feature or frequency band in turn.
_target_: emgbio.studies.LeaveOneFeatureOut
metric: auto
