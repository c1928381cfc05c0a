# Train on earlier sessions, test on the last that everyone has.
_target_: emgbio.protocols.CrossSession
train: null
test: null
validation: 0.2
validate_on_test: false
