experiment: readings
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
t60: [0.5, 0.79]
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
rir: {layout: folder, root: corpora/rir/reverb_8ch, default_root: null, name: 'REVERB
    room 2, far', stand_in: true, pattern: '*Room2_far*', t60: 0.6, spacing_m: 0.0765,
  channels: null}
motion: {speed_m_s: 0.0}
mismatch: {gain_db: 0.0, position_mm: 0.0, clock_ppm: 0.0, t60_factor: 1.0}
draw: {}
methods: [wpe, cdr]
optional_methods: []
method:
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
    published_as: wpe
  cdr_robust: {_target_: ctfexp.methods.cdr.cdr, label: CDR-robust, reference: early50,
    common_twin: cdr_early, published_as: cdr, max_channels: 2, estimator: robust,
    direction: response, magnitude: rms, smoothing: 0.68, gain_floor: 0.1, noise_coherence: zero}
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
    published_as: cdr
variants: {}
systems: {}
filter_ms: half_t60
metrics: [srmr_fast, pesq, lsd]
optional_metrics: []
metric:
  srmr_fast: {_target_: ctfexp.metrics.srmr.srmr_fast, label: SRMR (fast), higher_is_better: true,
    published_as: srmr}
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
  lsd: {_target_: ctfexp.metrics.lsd.lsd, label: LSD (dB), higher_is_better: false}
  lsd_peak: {_target_: ctfexp.metrics.lsd.lsd, higher_is_better: false, published_as: lsd,
    scaling: peak}
  lsd_shared: {_target_: ctfexp.metrics.lsd.lsd, higher_is_better: false, published_as: lsd,
    scaling: energy, floor: reference}
  lsd_peak_shared: {_target_: ctfexp.metrics.lsd.lsd, higher_is_better: false, published_as: lsd,
    scaling: peak, floor: reference}
  lsd_microphone: {_target_: ctfexp.metrics.lsd.unscaled_lsd, higher_is_better: false,
    published_as: lsd}
  lsd_unscaled: {_target_: ctfexp.metrics.lsd.unscaled_lsd, higher_is_better: false,
    published_as: lsd, outputs: true}
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
reference: null
align: true
cases:
  table_2:
    mirrors: II
    methods: [ctf]
    filter_ms: up_to_t60
    metrics: [srmr_fast, srmr, lsd, lsd_peak, lsd_shared, lsd_peak_shared, lsd_microphone,
      lsd_unscaled]
  table_3:
    mirrors: III
    methods: [ctf, wpe, cdr_robust]
    metrics: [srmr_fast, srmr, pesq, lsd, lsd_peak, lsd_shared, lsd_peak_shared, lsd_microphone,
      lsd_unscaled]
  table_4:
    mirrors: IV
    methods: [ctf, wpe, cdr_robust]
    metrics: [srmr_fast, srmr, pesq, lsd, lsd_peak, lsd_shared, lsd_peak_shared, lsd_microphone,
      lsd_unscaled]
    source: measured
    snr_db: [20, 5]
    channels: [2]
  baselines_3:
    mirrors: III
    variants:
      wpe_nara: {of: wpe, window: hamming, variance: power}
      wpe_hann: {of: wpe, variance: power}
      wpe_smooth: {of: wpe, variance: smooth}
      cdr_robust_diffuse: {of: cdr, estimator: robust}
      cdr_no_doa: {of: cdr, estimator: no_doa}
      cdr_no_doa_zero: {of: cdr, estimator: no_doa, noise_coherence: zero}
  baselines_4:
    mirrors: IV
    variants:
      wpe_nara: {of: wpe, window: hamming, variance: power}
      wpe_hann: {of: wpe, variance: power}
      wpe_smooth: {of: wpe, variance: smooth}
      cdr_robust_diffuse: {of: cdr, estimator: robust}
      cdr_no_doa: {of: cdr, estimator: no_doa}
      cdr_no_doa_zero: {of: cdr, estimator: no_doa, noise_coherence: zero}
    source: measured
    snr_db: [20, 5]
    channels: [2]
  eyring:
    mirrors: III
    methods: [ctf, wpe, cdr_robust]
    room: {formula: eyring}
  air:
    mirrors: III
    methods: [ctf, wpe, cdr_robust]
    room: {air_absorption: true}
  high_pass:
    mirrors: III
    methods: [ctf, wpe, cdr_robust]
    room: {high_pass_hz: 100}
  roomsim:
    mirrors: III
    methods: [ctf, wpe, cdr_robust]
    room: {formula: eyring, air_absorption: true, high_pass_hz: 100}
report:
  title: Readings of what the paper leaves open
  place: 9.0
  mirrors: null
  headline: []
  show_all: []
  footer: true
  labels: {}
  tables:
  - kind: readings
    questions:
      SRMR's mode:
        all:
          cases: [table_2, table_3, table_4]
          methods: [ctf, wpe, cdr_robust]
        Filter bank: {metrics: srmr}
        Fast (in use): {metrics: srmr_fast}
      WPE's window and variance:
        all:
          cases: [baselines_3, baselines_4]
        Hamming, power: {methods: wpe_nara}
        Hann, power: {methods: wpe_hann}
        Hann, smoothed: {methods: wpe_smooth}
        Hann, LPC (in use): {methods: wpe}
      CDR's estimator and coherence:
        all:
          cases: [baselines_3, baselines_4]
          metrics: [srmr_fast, pesq, lsd]
        no_diffuse (cdr): {methods: cdr}
        robust, diffuse: {methods: cdr_robust_diffuse}
        robust, zero (cdr_robust):
          methods: cdr_robust
          cases: [table_3, table_4]
        no_doa, diffuse: {methods: cdr_no_doa}
        no_doa, zero: {methods: cdr_no_doa_zero}
      LSD's scaling and floor:
        all:
          cases: [table_2, table_3, table_4]
          methods: [ctf, wpe, cdr_robust]
        Energy, own floor (in use): {metrics: lsd}
        Peak, own floor: {metrics: lsd_peak}
        Energy, reference's floor: {metrics: lsd_shared}
        Peak, reference's floor: {metrics: lsd_peak_shared}
        Microphone not scaled: {metrics: lsd_microphone}
        Nothing scaled: {metrics: lsd_unscaled}
      LSD's scaling, for WPE alone:
        all:
          cases: [table_3, table_4]
          methods: wpe
        Energy (in use): {metrics: lsd}
        Microphone not scaled: {metrics: lsd_microphone}
        Nothing scaled: {metrics: lsd_unscaled}
      The room:
        all:
          metrics: [srmr_fast, pesq, lsd]
        Sabine, 50 Hz (in use): {cases: table_3}
        Eyring: {cases: eyring}
        Air absorption: {cases: air}
        100 Hz high-pass: {cases: high_pass}
        All three: {cases: roomsim}
  figures: []
fixed: [methods, metrics, t60, snr_db, filter_ms, channels, room]
without_data: []
needs_corpus: TIMIT
on_request: false
