# The same pipeline within a session and across sessions.
_target_: emgbio.studies.SessionGap
metric: auto
