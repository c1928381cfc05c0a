# Remove each window's DC offset.
_target_: emgbio.transforms.Preprocess
remove_dc: true
notch_hz: null
bandpass_hz: null
order: 4
resample_hz: null
mu_law: null
zscore: false
crop_ms: auto
onset: start
