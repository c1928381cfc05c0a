# White noise, in standard deviations of each feature.
noise:
  _target_: emgbio.augmentations.Noise
  size: 0.3
