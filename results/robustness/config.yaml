experiment: robustness
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
time_limit_s: null
seed: 0
utterances: 16
save_audio: false
source: simulated
methods: [ctf, wpe_early, cdr_early, wpe_mwf, wpe_gtcrn]
metrics: [pesq, stoi, srmr]
optional_metrics: [wer, dnsmos]
variants: {}
t60: [0.6]
snr_db: [inf]
filter_ms: half_t60
channels: [2]
fixed: [t60, snr_db, filter_ms, channels, noise]
cases:
  hall_quiet:
    label: Hall, no noise
    snr_db: [inf]
  hall_independent:
    label: Hall, independent noise at 5 dB
    snr_db: [5]
  hall_diffuse:
    label: Hall, diffuse noise at 5 dB
    snr_db: [5]
    noise: {kind: diffuse}
  hall_babble:
    label: Hall, babble at 5 dB
    snr_db: [5]
    noise: {kind: babble}
  measured_quiet:
    label: Measured, no noise
    snr_db: [inf]
    source: measured
  measured_independent:
    label: Measured, independent noise at 5 dB
    snr_db: [5]
    source: measured
  measured_diffuse:
    label: Measured, diffuse noise at 5 dB
    snr_db: [5]
    noise: {kind: diffuse}
    source: measured
  measured_babble:
    label: Measured, babble at 5 dB
    snr_db: [5]
    noise: {kind: babble}
    source: measured
without_data: []
needs_corpus: null
report:
  title: 'Beyond the paper: rooms, noise and judges'
  place: 6
  mirrors: null
  headline: [pesq, stoi, srmr, wer, dnsmos]
  tables:
  - comparison
  - {kind: differences, of: wpe_mwf}
  - intervals
  figures: [overview]
speech: {layout: timit, root: corpora/timit_sample, default_root: timit, name: the
    16-speaker TIMIT sample, stand_in: false, max_s: 8}
room:
  size: [9, 6, 3.5]
  listener: [3.6, 2.7, 1.3]
  distance: 2.2
  azimuths_deg: [-125, -65, -20, 35, 80, 160]
  head: kemar
  microphones:
  - [0, 0.06, 0]
  - [0, -0.06, 0]
  calibrate: false
  formula: sabine
  air_absorption: false
  high_pass_hz: 50
  name: a simulated 9 x 6 x 3.5 m hall
  stand_in_for: null
noise: {kind: independent, spectrum: speech}
rir: {layout: folder, root: corpora/rir/reverb_8ch, default_root: null, pattern: '*Room2*',
  name: REVERB room 2, stand_in: false, t60: 0.6, spacing_m: 0.0765}
engine: {name: joblib}
method:
  ctf: {_target_: ctfexp.methods.ctf.pipeline.ctf, label: CTF, reference: early64,
    solver: exact, noise_power: known, sampling: critical, interpolation: zeros, estimator: least_squares,
    sparse: true, model_error: 0.05}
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
  wpe_gtcrn: {_target_: wpe_gtcrn.wpe_gtcrn, label: WPE + GTCRN, reference: early64,
    only_common: true, span: 0.5, delay: 8, window: hann}
metric:
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
  stoi: {_target_: ctfexp.metrics.stoi.stoi, label: STOI, higher_is_better: true}
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
  wer: {_target_: ctfexp.metrics.wer.wer, label: 'WER (%, tiny.en)', higher_is_better: false,
    model: tiny.en}
  dnsmos: {_target_: ctfexp.metrics.dnsmos.dnsmos, label: DNSMOS (predicted), higher_is_better: true}
swept: {}
