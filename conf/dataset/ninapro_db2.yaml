# 40 people, 49 gestures; 12 sensors at 2 kHz. About 470 MB a person.
_target_: emgbio.datasets.NinaproDB2
url: null
exercises: null
