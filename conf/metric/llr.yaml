_target_: ctfexp.metrics.llr.llr
label: LLR
higher_is_better: false
