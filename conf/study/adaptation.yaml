# The score against seconds of new data, for each way of adapting.
_target_: emgbio.studies.AdaptationCurve
metric: auto
seconds: auto  # of each gesture, such as [1,2,4]
methods: [unlabelled, labelled, retrained]
