# @package transform
frame_share: 0.8333  # 500 ms of a 600 ms window
overlap: 0.95
