# For comparison: train on the labelled new repetitions alone.
_target_: emgbio.adaptation.Retrained
seconds: null  # use only so much of each gesture
