# Cluster the gestures, and keep one of each cluster.
_target_: emgbio.studies.GestureSelection
components: 15
max_clusters: null
metric: auto
