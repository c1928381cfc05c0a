# Adapt to labelled repetitions of the new session.
_target_: emgbio.adaptation.Labelled
seconds: null  # use only so much of each gesture
