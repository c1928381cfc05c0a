# The signal itself.
_target_: emgbio.transforms.Raw
