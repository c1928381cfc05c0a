# @package transform
log_covariance: false
correlation: true
power_bands: 4
coherence_bands: 0
amplitude_parts: 2
