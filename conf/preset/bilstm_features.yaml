# @package transform
names: [bilstm]
log: true
segment_ms: auto
