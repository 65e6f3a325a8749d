defaults:
  - _self_
  - speech: bundled
  - room: paper
  - noise: speech_shaped
  - rir: mird
  - recordings: reverb
  - engine: joblib
  # All are loaded, so that any can be overridden; `methods` and `metrics` choose among them.
  - method@method.ctf: ctf
  - method@method.wpe: wpe
  - method@method.cdr: cdr
  - method@method.wpe_early: wpe_early
  - method@method.cdr_early: cdr_early
  - method@method.true_ctf_lasso: true_ctf_lasso
  - method@method.true_ctf_magnitude: true_ctf_magnitude
  - method@method.external: external
  - metric@metric.srmr: srmr
  - metric@metric.srmr_original: srmr_original
  - metric@metric.pesq: pesq
  - metric@metric.pesq_nb: pesq_nb
  - metric@metric.pesq_wb: pesq_wb
  - metric@metric.lsd: lsd
  - metric@metric.stoi: stoi
  - metric@metric.fwsegsnr: fwsegsnr
  - metric@metric.llr: llr
  - metric@metric.cepstral_distance: cepstral_distance
  - experiment: noise_free

output: null # A new folder under outputs/.
cache: outputs/cache
overwrite: false # Replace results that another config left in `output`.
workers: null # One per core.
seed: 0
utterances: null # Per condition: 50, or all that the corpus has if that is fewer.
save_audio: false

# Experiments set what follows.
source: simulated # simulated, measured, recorded or none
methods: [ctf, wpe, cdr, wpe_early, cdr_early]
metrics: [srmr, pesq, lsd]
variants: {} # name: {of: METHOD, label: TEXT, PARAMETER: VALUE, ...}
t60: [0.5, 0.79]
snr_db: [inf]
filter_ms: half_t60 # A list, half_t60 or up_to_t60.
channels: null # All that the head or array has.
fixed: [] # Keys that define the experiment, which `ctfexp reproduce` does not override.
