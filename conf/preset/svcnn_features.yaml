# @package transform
names: [emgcipher]
log: true
