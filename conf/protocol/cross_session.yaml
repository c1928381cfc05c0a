# Train on earlier sessions, test on the last that everyone has.
_target_: emgbio.protocols.CrossSession
train: null
test: null
validation: 0.2
validate_on_test: false
adapt_repetitions: 0  # so many of each test session are set aside for `adaptation`, and never tested on
