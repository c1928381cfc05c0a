# 40 people, 10 gestures; 4 sensors at 2 kHz.
_target_: emgbio.datasets.Biopac40
url: null
version: auto
