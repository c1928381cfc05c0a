# Your own recordings in dataset.root, labelled by a path pattern, a manifest, a label column or event lists.
_target_: emgbio.datasets.Files

pattern: null        # "day{session}/{subject}/{gesture}_{repetition}.csv"
manifest: null       # or a table with the columns file, subject, session, gesture, repetition
label_column: null   # cuts a continuous recording wherever this column changes
events: null         # or a table with the columns start, end (s) and gesture, such as "{stem}_events.csv"
rest: null           # the gestures that are rest; null takes one that is called rest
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
