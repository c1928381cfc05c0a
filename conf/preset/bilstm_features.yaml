# @package transform
names: [bilstm, AR4, SKEW]
log: true
segment_ms: auto
