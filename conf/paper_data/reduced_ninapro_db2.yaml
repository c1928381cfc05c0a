# @package dataset
exercises: [1, 2]
sensors: [6, 7, 8, 11, 12]
