experiment: snr_sweep
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
time_limit_s: null
seed: 0
utterances: null
save_audio: false
source: simulated
methods: [ctf, wpe, cdr, cdr_robust, wpe_early, cdr_early, wpe_mwf]
metrics: [srmr_fast, pesq, lsd, srmr]
optional_metrics: []
variants: {}
t60: [0.5, 0.79]
snr_db: [0, 5, 10, 15, 20]
filter_ms: half_t60
channels: null
fixed: [filter_ms, channels]
cases: {}
without_data: []
needs_corpus: null
on_request: false
report:
  title: null
  place: 3
  mirrors: Fig. 5
  headline: null
  show_all: []
  footer: true
  tables: [comparison, intervals]
  figures:
  - {kind: curve, name: snr_sweep, x: snr_db}
  - {kind: curve, name: snr_common_reference, x: snr_db, reference: common}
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
  wpe: {_target_: ctfexp.methods.wpe.wpe, label: WPE, reference: dry, common_twin: wpe_early,
    taps: null, span: 0.8, delay: 3, iterations: 3, stride: 1, window: hann, variance: lpc,
    backend: compiled}
  cdr: {_target_: ctfexp.methods.cdr.cdr, label: CDR, reference: early50, common_twin: cdr_early,
    max_channels: 2, estimator: no_diffuse, direction: response, magnitude: rms, smoothing: 0.68,
    gain_floor: 0.1, noise_coherence: diffuse}
  cdr_robust: {_target_: ctfexp.methods.cdr.cdr, label: CDR-robust, reference: early50,
    common_twin: cdr_early, published_as: cdr, max_channels: 2, estimator: robust,
    direction: response, magnitude: rms, smoothing: 0.68, gain_floor: 0.1, noise_coherence: zero}
  wpe_early: {_target_: ctfexp.methods.wpe.wpe, label: WPE-early, reference: early64,
    taps: null, span: 0.5, delay: 8, iterations: 3, stride: 1, window: hann, variance: power,
    backend: compiled}
  cdr_early:
    _target_: ctfexp.methods.cdr.cdr
    label: CDR-early
    reference: early64
    max_channels: 2
    needs: []
    estimator: robust
    direction: response
    magnitude: first
    smoothing: 0.68
    gain_floor: 0.1
    noise_coherence: known
  wpe_mwf: {_target_: ctfexp.methods.wpe_mwf.pipeline.wpe_mwf, label: WPE-MWF, reference: early64,
    only_common: true, t60: null, without: null}
metric:
  srmr_fast: {_target_: ctfexp.metrics.srmr.srmr_fast, label: SRMR (fast), higher_is_better: true,
    published_as: srmr}
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
  lsd: {_target_: ctfexp.metrics.lsd.lsd, label: LSD (dB), higher_is_better: false}
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
swept: {}
