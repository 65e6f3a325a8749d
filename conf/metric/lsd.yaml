_target_: ctfexp.metrics.lsd.lsd
label: LSD (dB)
higher_is_better: false
