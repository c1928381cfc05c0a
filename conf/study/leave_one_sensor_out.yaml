# Train without each sensor in turn.
_target_: emgbio.studies.LeaveOneSensorOut
metric: auto
