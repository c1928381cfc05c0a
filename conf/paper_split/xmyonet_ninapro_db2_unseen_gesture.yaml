# @package protocol
train: [9, 10, 11, 12, 13, 14, 16, 17, 18, 19, 20, 21, 34, 35, 36, 38, 39, 40]
validation_repetitions: [2, 4, 6]
