# A share of the windows as if the band were turned, half of them upside down too.
ring_turns:
  _target_: emgbio.augmentations.RingTurns
  share: 0.2
