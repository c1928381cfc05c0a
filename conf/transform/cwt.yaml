# Morlet scalogram.
_target_: emgbio.transforms.CWT
voices_per_octave: 8
omega: 6.0
fmin_hz: auto
fmax_hz: auto
hop_ms: auto
scaling: log
