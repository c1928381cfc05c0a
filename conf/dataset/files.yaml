# Your own recordings in dataset.root, labelled by a path pattern, a manifest, a label column or event lists.
_target_: emgbio.datasets.Files

pattern: null        # "day{session}/{subject}/{gesture}_{repetition}.csv"; BIDS needs none
manifest: null       # or a table with the columns file, subject, session, gesture, repetition

# What cuts a continuous recording into trials.
label_column: null   # a column with the gesture of each sample
label_file: null     # or a second file with it, such as "{stem}_labels.csv"
events: null         # or a table of start, end (s) and gesture, such as "{stem}_events.csv"; or annotations
trial_ms: null       # the length of a trial, where only its onset is marked

# Labels in further columns or variables of the recordings.
subject_column: null
session_column: null
repetition_column: null
fields: null         # labels of your own, such as [position], there or in a manifest or event list

gesture_names: null  # such as {0:rest,1:fist}
rest: null           # the gestures that are rest; null takes one that is called rest
unmarked: null       # the labels that mean no gesture; what has them is left out
full_scale: null     # the device's largest magnitude, for mu-law; null takes the largest in training

# Needed only where the files leave it open.
sample_rate: null    # Hz
force_rate: false    # use sample_rate even where a file states another
channels: null       # the EMG columns: names, numbers from 1, or ranges such as 2-9
ignore_names: false  # match channels by position
unit: null
variable: null       # the array, worksheet or stream
channels_in: null    # columns or rows
trials_in: null      # rows, columns or sweeps, where a file holds several trials
encoding: null
separator: null
decimal: null
repair: null         # interpolate or drop; null refuses empty cells and torn rows
