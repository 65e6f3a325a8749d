_target_: ctfexp.metrics.composite.covl
label: COVL
higher_is_better: true
