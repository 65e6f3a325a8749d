_target_: ctfexp.metrics.fwsegsnr.fwsegsnr
label: fwSegSNR (dB)
higher_is_better: true
