experiment: cdr_study
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
time_limit_s: null
seed: 0
utterances: null
save_audio: false
source: simulated
methods: [cdr]
metrics: [srmr_fast, pesq, lsd, srmr]
optional_metrics: []
variants:
  cdr_first: {of: cdr, label: First ear's magnitude, magnitude: first}
  cdr_delay: {of: cdr, label: Direct path as a delay, direction: delay}
  cdr_smooth: {of: cdr, label: Smoothing 0.9, smoothing: 0.9}
  cdr_floor: {of: cdr, label: Gain floor 0.3, gain_floor: 0.3}
  cdr_unbiased: {of: cdr, label: Estimator unbiased, estimator: unbiased}
  cdr_robust_diffuse: {of: cdr, label: Estimator robust, estimator: robust}
  cdr_robust: {of: cdr, label: 'robust, zero coherence', estimator: robust, noise_coherence: zero}
  cdr_no_doa: {of: cdr, label: Estimator no_doa, estimator: no_doa}
  cdr_no_doa_floor: {of: cdr, label: no_doa with floor 0.3, estimator: no_doa, gain_floor: 0.3}
t60: [0.5]
snr_db: [inf]
filter_ms: half_t60
channels: null
fixed: [snr_db, filter_ms, channels]
cases: {}
without_data: []
needs_corpus: null
on_request: false
report:
  title: CDR's settings
  place: 8
  mirrors: null
  headline: [srmr_fast, pesq, lsd]
  show_all: []
  footer: true
  tables: [variants, azimuths, intervals]
  figures:
  - {kind: gains, order: given}
speech: {layout: timit, root: corpora/timit_sample, default_root: timit, name: the
    16-speaker TIMIT sample, stand_in: false, max_s: 8}
room:
  size: [5, 8, 3]
  listener: [1, 4, 1.5]
  distance: 2
  azimuths_deg: [-90, -85, -80, -75, -70, -65, -60, -55, -50, -45, -40, -35, -30,
    -25, -20, -15, -10, -5, 0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65,
    70, 75, 80, 85, 90]
  head: kemar
  microphones: null
  calibrate: false
  formula: sabine
  air_absorption: false
  high_pass_hz: 50
  name: null
  stand_in_for: null
noise: {kind: independent, spectrum: speech}
engine: {name: joblib}
method:
  cdr: {_target_: ctfexp.methods.cdr.cdr, label: CDR, reference: early50, common_twin: cdr_early,
    max_channels: 2, estimator: no_diffuse, direction: response, magnitude: rms, smoothing: 0.68,
    gain_floor: 0.1, noise_coherence: diffuse}
metric:
  srmr_fast: {_target_: ctfexp.metrics.srmr.srmr_fast, label: SRMR (fast), higher_is_better: true,
    published_as: srmr}
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
  lsd: {_target_: ctfexp.metrics.lsd.lsd, label: LSD (dB), higher_is_better: false}
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
swept: {}
