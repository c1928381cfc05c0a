# What is lost when a sensor or band is blanked; any model.
occlusion:
  _target_: emgbio.explainers.Occlusion
