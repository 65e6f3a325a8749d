_target_: ctfexp.metrics.si_sdr.si_sdr
label: SI-SDR (dB)
higher_is_better: true
