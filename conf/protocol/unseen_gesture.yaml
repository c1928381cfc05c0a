# Identify people from gestures that were not trained on.
_target_: emgbio.protocols.UnseenGesture
train: null
test: null
validation_repetitions: null
validation: 0.2
validate_on_test: false
