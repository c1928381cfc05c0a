# Who is it? One model over all people, without rest.
_target_: emgbio.tasks.Identity
keep_rest: false
shuffle_labels: false
calibrate: auto
