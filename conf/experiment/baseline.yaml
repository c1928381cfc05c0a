# @package _global_
# The field's standard baseline: MAV, WL, ZC and SSC of the unfiltered signal, into LDA.
defaults:
  - override /preprocess: none
  - override /transform: features
  - override /model: lda
