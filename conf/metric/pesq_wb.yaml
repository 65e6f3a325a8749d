_target_: ctfexp.metrics.pesq.pesq_wb
label: PESQ WB (MOS)
higher_is_better: true
