# @package _global_
# Table IV: measured responses, with two and four microphones.
source: measured
metrics: [srmr, pesq, lsd, srmr_original, stoi, fwsegsnr, llr, cepstral_distance]
snr_db: [20, 5]
channels: [2, 4]
fixed: [filter_ms]
