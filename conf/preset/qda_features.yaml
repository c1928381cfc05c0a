# @package transform
log: true
