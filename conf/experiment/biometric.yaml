# @package _global_
# Recommended for identity across sessions, and for enrolling new people.
defaults:
  - override /transform: covariance
  - override /model: ringnet
  - override /protocol: cross_session

window:
  least_overlap: 0.75

trainer:
  borrowed_variation: 0.7
  ring_turns: 0.3

only_with:
  transform=covariance:
    transform: {dynamics: true, follow_rate: true}
