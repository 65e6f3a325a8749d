_target_: ctfexp.metrics.cepstral_distance.cepstral_distance
label: CD (dB)
higher_is_better: false
