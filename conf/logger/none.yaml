# Only the run's own files.
_target_: emgbio.reporting.tracking.Tracker
