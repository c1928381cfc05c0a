# Another window's departure from its class, so that what varies within all classes is ignored.
borrowed_variation:
  _target_: emgbio.augmentations.BorrowedVariation
  size: 0.7
