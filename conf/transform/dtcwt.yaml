# Hand-crafted features of dual-tree complex wavelet levels.
_target_: emgbio.transforms.DTCWT
names: [channel_transformer]
levels: auto
merge: false
log: true
segment_ms: null
segment_overlap: 0.0
threshold: null
noise_share: 0.0
wamp_share: 0.2
