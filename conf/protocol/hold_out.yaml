# Test on values of a further label, such as the arm's position, that are not trained on.
_target_: emgbio.protocols.HoldOut
field: null
test: null  # null holds out each value in turn
validation: 0.2
validate_on_test: false
