# @package _global_
metrics: [srmr_fast, pesq, lsd, srmr, srmr_original, stoi, fwsegsnr, llr, cepstral_distance]
fixed: [snr_db, filter_ms, channels]
report:
  place: 1
  mirrors: III
