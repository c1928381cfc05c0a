# Where channel_transformer's class token looks.
attention:
  _target_: emgbio.explainers.Attention
