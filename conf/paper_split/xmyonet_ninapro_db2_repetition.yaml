# @package protocol
test: [3, 5]
validation_repetitions: [1]
