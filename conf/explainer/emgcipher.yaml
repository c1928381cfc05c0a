# EMGCipher's sensor and feature scores, for svcnn.
emgcipher:
  _target_: emgbio.explainers.EMGCipher
