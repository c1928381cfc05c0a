# @package _global_
dataset:
  exercises: [1]
task:
  keep_rest: false
