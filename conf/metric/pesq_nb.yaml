_target_: ctfexp.metrics.pesq.pesq_nb
label: PESQ NB (MOS)
higher_is_better: true
