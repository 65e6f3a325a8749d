experiment: readings
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
time_limit_s: null
seed: 0
utterances: null
save_audio: false
source: simulated
methods: [wpe, cdr]
metrics: [srmr_fast, pesq, lsd]
optional_metrics: []
variants: {}
t60: [0.5, 0.79]
snr_db: [inf]
filter_ms: half_t60
channels: null
fixed: [methods, metrics, t60, snr_db, filter_ms, channels, room]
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
without_data: []
needs_corpus: TIMIT
on_request: false
report:
  title: Readings of what the paper leaves open
  place: 9
  mirrors: null
  headline: null
  show_all: []
  footer: true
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
rir: {layout: folder, root: corpora/rir/reverb_8ch, default_root: null, pattern: '*Room2_far*',
  name: 'REVERB room 2, far', stand_in: true, t60: 0.6, spacing_m: 0.0765}
engine: {name: joblib}
method:
  ctf: {_target_: ctfexp.methods.ctf.pipeline.ctf, label: CTF, reference: early64,
    solver: exact, noise_power: known, sampling: critical, interpolation: zeros, estimator: least_squares,
    sparse: true, model_error: 0.05}
  wpe: {_target_: ctfexp.methods.wpe.wpe, label: WPE, reference: dry, common_twin: wpe_early,
    taps: null, span: 0.8, delay: 3, iterations: 3, stride: 1, window: hann, variance: lpc,
    backend: compiled, published_as: wpe}
  cdr_robust: {_target_: ctfexp.methods.cdr.cdr, label: CDR-robust, reference: early50,
    common_twin: cdr_early, published_as: cdr, max_channels: 2, estimator: robust,
    direction: response, magnitude: rms, smoothing: 0.68, gain_floor: 0.1, noise_coherence: zero}
  cdr: {_target_: ctfexp.methods.cdr.cdr, label: CDR, reference: early50, common_twin: cdr_early,
    max_channels: 2, estimator: no_diffuse, direction: response, magnitude: rms, smoothing: 0.68,
    gain_floor: 0.1, noise_coherence: diffuse, published_as: cdr}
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
  lsd_microphone: {_target_: ctfexp.metrics._readings.unscaled_lsd, higher_is_better: false,
    published_as: lsd}
  lsd_unscaled: {_target_: ctfexp.metrics._readings.unscaled_lsd, higher_is_better: false,
    published_as: lsd, outputs: true}
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
swept: {}
