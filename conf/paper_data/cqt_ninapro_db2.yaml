# @package dataset
exercises: [1]
gestures: [2, 5, 6]  # the nearest to scissors, paper and rock
