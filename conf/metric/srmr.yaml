_target_: ctfexp.metrics.srmr.srmr
label: SRMR
higher_is_better: true
