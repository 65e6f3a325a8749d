_target_: ctfexp.metrics.stoi.stoi
label: STOI
higher_is_better: true
