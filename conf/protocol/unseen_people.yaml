# Enrol people who were not trained on, and probe them in a later session.
_target_: emgbio.protocols.UnseenPeople
folds: 2
validation: 0.2
enrol_sessions: 1
attempt: 1  # different gestures that are scored together
