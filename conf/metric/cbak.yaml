_target_: ctfexp.metrics.composite.cbak
label: CBAK
higher_is_better: true
