# Adapt to a few seconds of each gesture, without labels.
_target_: emgbio.adaptation.Unlabelled
seconds: null  # use only so much of each gesture
