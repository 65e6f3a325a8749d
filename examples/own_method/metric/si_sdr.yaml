_target_: my_methods.si_sdr
label: SI-SDR (dB)
higher_is_better: true
