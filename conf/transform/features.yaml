# Hand-crafted features, chosen by transform.names, per window or per segment.
_target_: emgbio.transforms.Features
names: [hudgins]
log: false
segment_ms: null
segment_overlap: 0.0
threshold: null
noise_share: 0.0
wamp_share: 0.2
