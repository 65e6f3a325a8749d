_target_: ctfexp.metrics.srmr.srmr_original
label: SRMR, original
higher_is_better: true
