# Log-covariance and cross-spectra between the sensors, and their spectra.
_target_: emgbio.transforms.Covariance
log_covariance: true
correlation: false
power_bands: 5
relative_power: false
coherence_bands: 4
neighbours: 3
waveform: false
amplitude_parts: 0
dynamics: false
follow_rate: false
