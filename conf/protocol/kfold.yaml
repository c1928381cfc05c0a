# Cross-validation over whole trials.
_target_: emgbio.protocols.KFold
folds: 5
test_share: null
split: trials
validation: 0.2
validate_on_test: false
