# Notch at 50 Hz and band-pass from 20 Hz.
defaults:
  - default

notch_hz: 50
bandpass_hz: [20, auto]
