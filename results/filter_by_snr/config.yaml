experiment: filter_by_snr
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
metrics: [srmr_fast, pesq, lsd]
optional_metrics: []
variants: {}
t60: [0.5, 0.79]
snr_db: [0, 5, 10, 15, 20, inf]
filter_ms: up_to_t60
channels: null
fixed: []
cases: {}
without_data: []
needs_corpus: null
on_request: true
report:
  title: 'Beyond the paper: the best filter length at each SNR'
  place: 5.5
  mirrors: null
  headline: null
  show_all: []
  footer: true
  tables: [summary, comparison, intervals]
  figures:
  - {kind: heat_map, x: filter_ms, rows: snr_db, y: gain}
  - {kind: curve, name: filter_by_snr, x: filter_ms, lines: snr_db, y: gain}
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
swept: {}
