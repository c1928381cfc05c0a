# @package _global_
# Recommended for identity across sessions, and for enrolling new people.
defaults:
  - override /transform: covariance
  - override /model: ringnet
  - override /protocol: cross_session

window:
  step_ms: 250
