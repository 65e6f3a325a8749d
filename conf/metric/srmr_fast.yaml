_target_: ctfexp.metrics.srmr.srmr_fast
label: SRMR (fast)
higher_is_better: true
published_as: srmr
