# @package _global_
# Recommended for gestures. It trains in about a second per person.
defaults:
  - override /task: gesture
  - override /transform: covariance
  - override /model: qda
