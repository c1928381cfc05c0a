# 43 people on 3 days, 17 gestures; 28 sensors at 2,048 Hz.
_target_: emgbio.datasets.GrabMyo
url: null
site: both
