_target_: ctfexp.metrics.estoi.estoi
label: ESTOI
higher_is_better: true
