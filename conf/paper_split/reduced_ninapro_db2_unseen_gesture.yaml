# @package protocol
train: [4, 12, 15, 22, 26, 30, 32]
validation_repetitions: [2, 4, 6]
