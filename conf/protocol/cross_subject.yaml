# Recognise the gestures of people who were not trained on.
_target_: emgbio.protocols.CrossSubject
folds: auto
validation: 0.2
validate_on_test: false
adapt_repetitions: 0  # so many of each test session are set aside for `adaptation`, and never tested on
