# Wavelet scattering, first and second order.
_target_: emgbio.transforms.Scattering
wavelets_per_octave: 4
scale_ms: auto
scaling: log
