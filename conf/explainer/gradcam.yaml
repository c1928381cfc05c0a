# Heat maps of a convolutional model, and identification codes.
gradcam:
  _target_: emgbio.explainers.GradCAM
  # The xmyonet experiments ask for the original's pooling and ReLU with `original_gradcam`.
  pooled: ${oc.select:original_gradcam,false}
  relu: ${oc.select:original_gradcam,false}
  # With those two, the maps of a trained X-MyoNET are mostly empty if this is on as well.
  own_logit: false
