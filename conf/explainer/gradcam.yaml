# Heat maps of a convolutional model, and identification codes.
gradcam:
  _target_: emgbio.explainers.GradCAM
  pooled: false
