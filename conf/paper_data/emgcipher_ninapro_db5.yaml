# @package dataset
exercises: [2, 3]
