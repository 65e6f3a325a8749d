experiment: cdr_study
name: null
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
engine: {name: joblib}
time_limit_s: null
save_audio: false
source: simulated
seed: 0
split: null
tune: null
utterances: null
t60: [0.5]
snr_db: [.inf]
snr_against: reverberant
channels: null
speech: {layout: timit, root: corpora/timit_sample, default_root: timit, name: the
    16-speaker TIMIT sample, stand_in: false, max_s: 8.0, joined_s: null}
room:
  size: [5.0, 8.0, 3.0]
  listener: [1.0, 4.0, 1.5]
  distance: 2.0
  azimuths_deg: [-90.0, -85.0, -80.0, -75.0, -70.0, -65.0, -60.0, -55.0, -50.0, -45.0,
    -40.0, -35.0, -30.0, -25.0, -20.0, -15.0, -10.0, -5.0, 0.0, 5.0, 10.0, 15.0, 20.0,
    25.0, 30.0, 35.0, 40.0, 45.0, 50.0, 55.0, 60.0, 65.0, 70.0, 75.0, 80.0, 85.0,
    90.0]
  head: kemar
  microphones: null
  calibrate: false
  formula: sabine
  air_absorption: false
  high_pass_hz: 50.0
  name: null
  stand_in_for: null
noise: {kind: independent, spectrum: speech, point: false, distance: 1.5, angle_deg: 60.0}
motion: {speed_m_s: 0.0}
mismatch: {gain_db: 0.0, position_mm: 0.0, clock_ppm: 0.0, t60_factor: 1.0}
draw: {}
methods: [cdr]
optional_methods: []
method:
  cdr:
    _target_: ctfexp.methods.cdr.cdr
    label: CDR
    reference: early50
    common_twin: cdr_early
    max_channels: 2
    enhance: {estimator: 'no_diffuse, unbiased, robust or no_doa', spacing_m: the
        microphones' distance in metres}
    estimator: no_diffuse
    direction: response
    magnitude: rms
    smoothing: 0.68
    gain_floor: 0.1
    noise_coherence: diffuse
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
systems: {}
filter_ms: half_t60
metrics: [srmr_fast, pesq, lsd, srmr]
optional_metrics: []
metric:
  srmr_fast: {_target_: ctfexp.metrics.srmr.srmr_fast, label: SRMR (fast), higher_is_better: true,
    published_as: srmr}
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
  lsd: {_target_: ctfexp.metrics.lsd.lsd, label: LSD (dB), higher_is_better: false}
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
reference: null
align: true
cases: {}
report:
  title: CDR's settings
  place: 8.0
  mirrors: null
  headline: [srmr_fast, pesq, lsd]
  show_all: []
  footer: true
  labels: {}
  tables:
  - {kind: variants}
  - {kind: azimuths}
  - {kind: intervals}
  figures:
  - {kind: gains, order: given}
fixed: [snr_db, filter_ms, channels]
without_data: []
needs_corpus: null
on_request: false
