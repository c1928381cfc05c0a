# Heat maps of a convolutional model, and identification codes.
gradcam:
  _target_: emgbio.explainers.GradCAM
  # The original Grad-CAM has all three on. The xmyonet experiments ask for it with `original_gradcam`.
  pooled: ${oc.select:original_gradcam,false}
  relu: ${oc.select:original_gradcam,false}
  own_logit: ${oc.select:original_gradcam,false}
