# Search config keys with Optuna, on validation scores.
_target_: emgbio.studies.Tune
trials: 20
batch: 2
metric: auto
space: {}
shipped:  # used when `space` is empty
  cnn:
    trainer: &optimiser
      lr: {low: 2.0e-4, high: 1.0e-2, log: true}
      weight_decay: {low: 1.0e-3, high: 0.5, log: true}
      batch_size: [32, 64, 128]
    model: {hidden: [64, 128, 256], dropout: {low: 0.0, high: 0.5}}
  xmyonet:
    trainer: {lr: {low: 5.0e-5, high: 3.0e-3, log: true}, input_noise: {low: 0.0, high: 1.0}}
    model: {dropout: {low: 0.0, high: 0.7}}
  cnn_lstm:
    trainer: *optimiser
    model: {hidden: [46, 92, 184], layers: {low: 1, high: 6}}
  bilstm:
    trainer: *optimiser
    model: {hidden: [100, 300, 500, 900], readout: [last, mean], dropout: {low: 0.0, high: 0.5}}
  channel_transformer:
    trainer: *optimiser
    model: {width: [32, 64], layers: {low: 1, high: 4}, dropout: {low: 0.0, high: 0.3}}
  svcnn:
    trainer: *optimiser
    model: {filters: [16, 32, 64]}
  mlp:
    trainer: *optimiser
    model: {hidden: [64, 128, 256, 512], layers: {low: 1, high: 3}, dropout: {low: 0.0, high: 0.5}}
  ringnet:
    trainer: {lr: {low: 5.0e-4, high: 1.0e-2, log: true}, ring_turns: {low: 0.0, high: 0.5}}
    model: {width: [32, 64, 128], margin: {low: 0.0, high: 0.3}}
  qda:
    model: {ridge: {low: 5.0e-3, high: 0.5, log: true}, linear_weight: {low: 0.1, high: 2.0, log: true}}
  lda:
    model: {shrinkage: {low: 1.0e-4, high: 0.9, log: true}, balanced: [false, true]}
  ridge:
    model: {alpha: {low: 0.01, high: 10000.0, log: true}}
  svm:
    model: {c: {low: 0.1, high: 1000.0, log: true}}
