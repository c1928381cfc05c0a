# @package transform
segment_ms: auto
