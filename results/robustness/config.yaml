experiment: robustness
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
utterances: 42
t60: [0.6]
snr_db: [.inf]
snr_against: reverberant
channels: [2]
speech: {layout: librispeech, root: corpora/librispeech_test, default_root: librispeech,
  name: 100 utterances of LibriSpeech test-other, stand_in: true, max_s: 30.0, target_s: 11.0,
  joined_s: null}
room:
  size: [9.0, 6.0, 3.5]
  listener: [3.6, 2.7, 1.3]
  distance: 2.2
  azimuths_deg: [-125.0, -65.0, -20.0, 35.0, 80.0, 160.0]
  head: kemar
  microphones:
  - [0.0, 0.06, 0.0]
  - [0.0, -0.06, 0.0]
  calibrate: false
  formula: sabine
  air_absorption: false
  high_pass_hz: 50.0
  name: a simulated 9 x 6 x 3.5 m hall
  stand_in_for: null
noise: {root: corpora/ambience, name: four WHAM! ambiences, kind: independent, spectrum: speech,
  point: false, distance: 1.5, angle_deg: 60.0}
rir: {layout: folder, root: corpora/rir/reverb_8ch, default_root: null, name: REVERB
    room 2, stand_in: false, pattern: '*Room2*', t60: 0.6, spacing_m: 0.0765, channels: null}
motion: {speed_m_s: 0.0}
mismatch: {gain_db: 0.0, position_mm: 0.0, clock_ppm: 0.0, t60_factor: 1.0}
draw: {}
methods: [ctf, wpe_early, wpe_mwf, wpe_mwf_guided, wpd, wpd_linear, wpe_gtcrn]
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
  wpe_early: {_target_: ctfexp.methods.wpe.wpe, label: WPE-early, reference: early64,
    taps: null, span: 0.5, delay: 8, iterations: 3, stride: 1, window: hann, variance: power}
  wpe_mwf:
    _target_: ctfexp.methods.wpe_mwf.wpe_mwf
    label: WPE-MWF
    reference: early64
    only_common: true
    enhance: {}
    t60: null
    without: null
  wpe_mwf_guided: {_target_: ctfexp.methods.wpe_mwf.wpe_mwf, label: 'WPE-MWF, guided',
    reference: early64, only_common: true, t60: null, guide: corpora/gtcrn_simple.onnx}
  wpd:
    _target_: ctfexp.methods.wpd.wpd
    label: WPD
    reference: direct
    only_common: true
    enhance: {postfilter: 'its strength, from 0 to 1 (default: 1)'}
    t60: null
    postfilter: 1
  wpd_linear: {_target_: ctfexp.methods.wpd.wpd, label: 'WPD, no postfilter', reference: direct,
    only_common: true, t60: null, postfilter: 0}
  wpe_gtcrn: {_target_: wpe_gtcrn.wpe_gtcrn, label: WPE + GTCRN, reference: early64,
    only_common: true, weights: corpora/gtcrn_simple.onnx, span: 0.5, delay: 8, window: hann}
variants: {}
systems: {}
filter_ms: half_t60
metrics: [pesq, stoi, srmr, wer_wav2vec2_base_960h, dnsmos]
optional_metrics: []
metric:
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
  stoi: {_target_: ctfexp.metrics.stoi.stoi, label: STOI, higher_is_better: true}
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
  wer_wav2vec2_base_960h: {_target_: ctfexp.metrics.wer.wer, label: 'WER (%, wav2vec2-base-960h)',
    higher_is_better: false, model: facebook/wav2vec2-base-960h}
  dnsmos: {_target_: ctfexp.metrics.dnsmos.dnsmos, label: DNSMOS (predicted), higher_is_better: true}
  wer_whisper_small: {_target_: ctfexp.metrics.wer.wer, label: 'WER (%, whisper-small)',
    higher_is_better: false, model: openai/whisper-small}
reference: null
align: true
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
  hall_ambience:
    label: Hall, ambience at 5 dB
    snr_db: [5]
    noise: {kind: folder, diffuse: true}
  hall_babble_4:
    label: Hall, babble at 5 dB, 4 microphones
    snr_db: [5]
    noise: {kind: babble}
    channels: [4]
    room:
      microphones:
      - [0, 0.06, 0]
      - [0, -0.06, 0]
      - [0.06, 0, 0]
      - [-0.06, 0, 0]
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
  measured_ambience:
    label: Measured, ambience at 5 dB
    snr_db: [5]
    noise: {kind: folder, diffuse: true}
    source: measured
  measured_babble_4:
    label: Measured, babble at 5 dB, 4 microphones
    snr_db: [5]
    noise: {kind: babble}
    source: measured
    channels: [4]
  measured_ambience_4:
    label: Measured, ambience at 5 dB, 4 microphones
    snr_db: [5]
    noise: {kind: folder, diffuse: true}
    source: measured
    channels: [4]
  second_diffuse:
    label: Measured, diffuse noise, 20 utterances
    noise: {kind: diffuse}
    source: measured
    snr_db: [5]
    utterances: 20
    methods: [wpe_early, wpe_mwf]
    metrics: [wer_whisper_small]
  second_babble:
    label: Measured, babble, 20 utterances
    noise: {kind: babble}
    source: measured
    snr_db: [5]
    utterances: 20
    methods: [wpe_early, wpe_mwf]
    metrics: [wer_whisper_small]
report:
  title: 'Beyond the paper: rooms, noises and word errors'
  place: 6.0
  mirrors: null
  headline: [pesq, stoi, srmr, wer_wav2vec2_base_960h, wer_whisper_small, dnsmos]
  show_all: [methods, metrics]
  footer: true
  labels: {}
  tables:
  - {kind: comparison}
  - {kind: differences, of: wpe_mwf}
  - {kind: intervals}
  figures:
  - {kind: overview}
fixed: [t60, snr_db, filter_ms, channels, noise]
without_data: []
needs_corpus: null
on_request: false
