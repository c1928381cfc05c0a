# Constant-Q spectrogram.
_target_: emgbio.transforms.CQT
bins_per_octave: 12
fmin_hz: auto
fmax_hz: auto
hop_ms: auto
scaling: log
