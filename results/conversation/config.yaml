experiment: conversation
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
utterances: 5
t60: [0.5]
snr_db: [25.0]
snr_against: reverberant
channels: [2]
speech: {layout: librispeech, root: corpora/librispeech_test, default_root: librispeech,
  name: 100 utterances of LibriSpeech test-other, stand_in: true, max_s: 8.0, target_s: null,
  joined_s: null}
room:
  size: [7.0, 5.0, 2.8]
  listener: [3.1, 2.3, 0.9]
  distance: 1.6
  azimuths_deg: [-140.0, -55.0, 25.0, 110.0]
  head: kemar
  microphones:
  - [0.0, 0.05, 0.0]
  - [0.0, -0.05, 0.0]
  calibrate: false
  formula: sabine
  air_absorption: false
  high_pass_hz: 50.0
  name: a simulated 7 x 5 x 2.8 m meeting room
  stand_in_for: null
noise: {kind: independent, spectrum: speech, point: false, distance: 1.5, angle_deg: 60.0}
conversation:
  talkers: 3
  seats: null
  turn_s: [1.5, 5.0]
  overlap: 0.0
  seconds: 24.0
motion: {speed_m_s: 0.0}
mismatch: {gain_db: 0.0, position_mm: 0.0, clock_ppm: 0.0, t60_factor: 1.0}
draw: {}
methods: [ctf, wpe_early, wpe_mwf, wpe_mwf_told, wpd]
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
  wpe_mwf_told: {_target_: ctfexp.methods.wpe_mwf.told_the_turns, label: 'WPE-MWF,
      true turns', reference: early64, only_common: true}
  wpd:
    _target_: ctfexp.methods.wpd.wpd
    label: WPD
    reference: direct
    only_common: true
    enhance: {postfilter: 'its strength, from 0 to 1 (default: 1)'}
    t60: null
    postfilter: 1
variants: {}
systems: {}
filter_ms: half_t60
metrics: [pesq, wer_wav2vec2_base_960h]
optional_metrics: []
metric:
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
  wer_wav2vec2_base_960h: {_target_: ctfexp.metrics.wer.wer, label: 'WER (%, wav2vec2-base-960h)',
    higher_is_better: false, model: facebook/wav2vec2-base-960h}
reference: null
align: true
cases:
  short:
    label: 3 talkers, turns of 0.75 s
    conversation:
      turn_s: [0.5, 1]
  medium:
    label: 3 talkers, turns of 1.5 s
    conversation:
      turn_s: [1, 2]
  long:
    label: 3 talkers, turns of 3 s
    conversation:
      turn_s: [2, 4]
  one:
    label: 1 talker
    conversation:
      talkers: 1
      turn_s: [2, 4]
  two:
    label: 2 talkers, turns of 3 s
    conversation:
      talkers: 2
      turn_s: [2, 4]
  four:
    label: 4 talkers, turns of 3 s
    conversation:
      talkers: 4
      turn_s: [2, 4]
  sentences:
    label: 3 talkers, whole sentences
    conversation: {turn_s: null}
    utterances: 10
report:
  title: 'Beyond the paper: conversations'
  place: 6.3
  mirrors: null
  headline: [pesq, wer_wav2vec2_base_960h]
  show_all: [methods, metrics]
  footer: true
  labels: {}
  tables:
  - {kind: comparison}
  - {kind: differences, of: wpe_mwf}
  - {kind: intervals}
  figures:
  - kind: curve
    name: turn_length
    x: case
    y: gain
    x_label: Mean turn (s), with 3 talkers
    cases: {short: 0.75, medium: 1.5, long: 3}
  - kind: curve
    name: talkers
    x: case
    y: gain
    x_label: Talkers, with turns of 3 s
    cases: {one: 1, two: 2, long: 3, four: 4}
fixed: [t60, snr_db, filter_ms, channels, noise]
without_data: []
needs_corpus: null
on_request: false
