# Gradients along the path from the mean input; any model but svm.
integrated_gradients:
  _target_: emgbio.explainers.IntegratedGradients
  steps: 12
