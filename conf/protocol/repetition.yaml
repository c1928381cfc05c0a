# Test on held-out repetitions: the dataset's customary ones, or the last third.
_target_: emgbio.protocols.Repetition
test: null
validation_repetitions: null
validation: 0.2
validate_on_test: false
