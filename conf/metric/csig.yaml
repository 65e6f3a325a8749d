_target_: ctfexp.metrics.composite.csig
label: CSIG
higher_is_better: true
