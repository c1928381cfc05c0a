# Mu-law compression, then a z-score per sensor.
defaults:
  - default

mu_law: 2048
zscore: true
