experiment: sonograms
name: null
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
engine: {name: joblib}
time_limit_s: null
save_audio: true
source: simulated
seed: 0
split: null
tune: null
utterances: 1
t60: [0.79]
snr_db: [.inf, 5.0]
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
methods: [true_ctf_lasso, true_ctf_magnitude, ctf, wpe, cdr]
optional_methods: []
method:
  true_ctf_lasso:
    _target_: ctfexp.methods.ctf.oracle.true_ctf_lasso
    label: True CTFs
    reference: dry
    needs: [response]
    weight: 0.001
    iterations: 300
  true_ctf_magnitude:
    _target_: ctfexp.methods.ctf.oracle.true_ctf_magnitude
    label: True CTF magnitudes
    reference: dry
    needs: [response]
  ctf:
    _target_: ctfexp.methods.ctf.pipeline.ctf
    label: CTF
    reference: early64
    enhance: {filter_ms: 'the filter''s length in ms (default: half of T60)'}
    solver: exact
    noise_power: known
    sampling: critical
    interpolation: zeros
    estimator: least_squares
    sparse: true
    model_error: 0.05
  wpe:
    _target_: ctfexp.methods.wpe.wpe
    label: WPE
    reference: dry
    common_twin: wpe_early
    enhance: {}
    taps: null
    span: 0.8
    delay: 3
    iterations: 3
    stride: 1
    window: hann
    variance: lpc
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
variants: {}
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
  title: null
  place: 11.0
  mirrors: Figs. 2 to 4
  headline: []
  show_all: []
  footer: true
  labels: {}
  tables: []
  figures:
  - kind: sonograms
    name: true_ctfs
    caption: True and identified CTFs
    number: Fig. 2
    signals: [dry, early64, mixture, true_ctf_lasso, true_ctf_magnitude, ctf]
    noisy: false
    columns: 3
  - kind: sonograms
    name: baselines
    caption: The other methods on the same scene
    number: Fig. 3
    signals: [others]
    noisy: false
  - kind: sonograms
    name: noisy
    caption: The methods in noise
    number: Fig. 4
    signals: [mixture, others, ctf]
    noisy: true
fixed: [t60, snr_db, filter_ms, channels, utterances]
without_data: []
needs_corpus: null
on_request: false
