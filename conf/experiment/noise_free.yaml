# @package _global_
# Table III: the methods without noise.
metrics: [srmr, pesq, lsd, srmr_original, stoi, fwsegsnr, llr, cepstral_distance]
fixed: [snr_db, filter_ms, channels]
