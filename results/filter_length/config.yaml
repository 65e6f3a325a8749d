experiment: filter_length
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
time_limit_s: null
seed: 0
utterances: null
save_audio: false
source: simulated
methods: [ctf]
metrics: [srmr_fast, pesq, lsd, srmr]
optional_metrics: []
variants: {}
t60: [0.5, 0.79]
snr_db: [inf]
filter_ms: up_to_t60
channels: null
fixed: [snr_db, channels]
cases: {}
without_data: []
needs_corpus: null
on_request: false
report:
  title: null
  place: 2
  mirrors: II
  headline: null
  show_all: []
  footer: true
  tables: [comparison, agreement, intervals]
  figures:
  - {kind: curve, name: filter_length, x: filter_ms, y: gain}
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
  ctf: {_target_: ctfexp.methods.ctf.pipeline.ctf, label: CTF, reference: early64,
    solver: exact, noise_power: known, sampling: critical, interpolation: zeros, estimator: least_squares,
    sparse: true, model_error: 0.05}
metric:
  srmr_fast: {_target_: ctfexp.metrics.srmr.srmr_fast, label: SRMR (fast), higher_is_better: true,
    published_as: srmr}
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
  lsd: {_target_: ctfexp.metrics.lsd.lsd, label: LSD (dB), higher_is_better: false}
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
swept: {}
