# Short-time Fourier spectrogram.
_target_: emgbio.transforms.STFT
frame_ms: auto
frame_share: 0.2
overlap: 0.7
fmax_hz: auto
scaling: log
