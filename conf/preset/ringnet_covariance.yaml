# @package transform
log_covariance: false
power_bands: 10
relative_power: true
waveform: true
