# 10 people, 52 gestures; two Myo armbands, 16 sensors at 200 Hz.
_target_: emgbio.datasets.NinaproDB5
url: null
exercises: null
