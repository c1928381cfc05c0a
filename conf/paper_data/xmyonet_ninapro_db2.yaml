# @package dataset
exercises: [1, 2]
