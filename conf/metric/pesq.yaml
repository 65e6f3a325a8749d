_target_: ctfexp.metrics.pesq.pesq
label: PESQ
higher_is_better: true
