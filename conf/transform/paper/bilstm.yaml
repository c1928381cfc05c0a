# @package transform
# An option of release 0.1. It is not listed, since the experiments now hold the papers' settings.
defaults:
  - /transform/features@_here_

names: [AAC, RMS]
segment_ms: 425  # 85 samples of the Myo
segment_overlap: 0.1412  # 12 of them
