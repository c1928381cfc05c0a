# Test the model as it was trained.
_target_: emgbio.adaptation.NoAdaptation
