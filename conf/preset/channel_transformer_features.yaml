# @package transform
names: [channel_transformer]
log: true
