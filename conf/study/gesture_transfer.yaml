# Identify people from each gesture after training on one.
_target_: emgbio.studies.GestureTransfer
metric: auto
