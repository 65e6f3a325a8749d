experiment: mismatch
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
utterances: 16
t60: [0.5]
snr_db: [25.0]
snr_against: reverberant
channels: [2, 4]
speech: {layout: timit, root: corpora/timit_sample, default_root: timit, name: the
    16-speaker TIMIT sample, stand_in: false, max_s: 8.0, joined_s: null}
room:
  size: [7.0, 5.0, 2.8]
  listener: [3.1, 2.3, 0.9]
  distance: 1.6
  azimuths_deg: [-165.0, -140.0, -110.0, -80.0, -55.0, -20.0, 25.0, 50.0, 75.0, 110.0,
    135.0, 160.0]
  head: kemar
  microphones:
  - [0.1, 0.0, 0.0]
  - [-0.1, 0.0, 0.0]
  - [0.0, 0.1, 0.0]
  - [0.0, -0.1, 0.0]
  calibrate: false
  formula: sabine
  air_absorption: false
  high_pass_hz: 50.0
  name: a simulated 7 x 5 x 2.8 m meeting room
  stand_in_for: null
noise: {kind: diffuse, spectrum: air_conditioning, point: false, distance: 1.5, angle_deg: 60.0}
motion: {speed_m_s: 0.0}
mismatch: {gain_db: 0.0, position_mm: 0.0, clock_ppm: 0.0, t60_factor: 1.0}
draw: {}
methods: [ctf, wpe_published, wpe_mwf, wpd]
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
  wpe_published: {_target_: ctfexp.methods.wpe.wpe_published, label: WPE, reference: direct,
    only_common: true}
  wpe_mwf:
    _target_: ctfexp.methods.wpe_mwf.wpe_mwf
    label: WPE-MWF
    reference: early64
    only_common: true
    enhance: {}
    t60: null
    without: null
  wpd:
    _target_: ctfexp.methods.wpd.wpd
    label: WPD
    reference: direct
    only_common: true
    enhance: {postfilter: 'its strength, from 0 to 1 (default: 1)'}
    t60: null
    postfilter: 1
  wpe:
    _target_: ctfexp.methods.wpe.wpe
    label: WPE, told T60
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
  wpe_mwf_t60: {_target_: ctfexp.methods.wpe_mwf.wpe_mwf, label: 'WPE-MWF, told T60'}
  wpd_t60: {_target_: ctfexp.methods.wpd.wpd, label: 'WPD, told T60'}
variants: {}
systems: {}
filter_ms: half_t60
metrics: [pesq_nb, estoi, si_sdr]
optional_metrics: []
metric:
  pesq_nb: {_target_: ctfexp.metrics.pesq.pesq_nb, label: PESQ NB (MOS), higher_is_better: true}
  estoi: {_target_: ctfexp.metrics.estoi.estoi, label: ESTOI, higher_is_better: true}
  si_sdr: {_target_: ctfexp.metrics.si_sdr.si_sdr, label: SI-SDR (dB), higher_is_better: true}
reference: direct
align: true
cases:
  matched: {label: Matched}
  gain_1:
    label: Gain within 1 dB
    mismatch: {gain_db: 1}
  gain_3:
    label: Gain within 3 dB
    mismatch: {gain_db: 3}
  gain_6:
    label: Gain within 6 dB
    mismatch: {gain_db: 6}
  place_10:
    label: Position within 10 mm
    mismatch: {position_mm: 10}
  place_20:
    label: Position within 20 mm
    mismatch: {position_mm: 20}
  place_50:
    label: Position within 50 mm
    mismatch: {position_mm: 50}
  clock_10:
    label: Clock within 10 ppm
    mismatch: {clock_ppm: 10}
  clock_30:
    label: Clock within 30 ppm
    mismatch: {clock_ppm: 30}
  clock_100:
    label: Clock within 100 ppm
    mismatch: {clock_ppm: 100}
  told_100:
    label: Told the true T60
    methods: [ctf, wpe, wpe_mwf_t60, wpd_t60]
  told_50:
    label: Told half the T60
    methods: [ctf, wpe, wpe_mwf_t60, wpd_t60]
    mismatch: {t60_factor: 0.5}
  told_75:
    label: Told 0.75 times the T60
    methods: [ctf, wpe, wpe_mwf_t60, wpd_t60]
    mismatch: {t60_factor: 0.75}
  told_150:
    label: Told 1.5 times the T60
    methods: [ctf, wpe, wpe_mwf_t60, wpd_t60]
    mismatch: {t60_factor: 1.5}
  told_200:
    label: Told twice the T60
    methods: [ctf, wpe, wpe_mwf_t60, wpd_t60]
    mismatch: {t60_factor: 2}
report:
  title: 'Beyond the paper: microphones that differ'
  place: 6.5
  mirrors: null
  headline: []
  show_all: []
  footer: true
  labels: {}
  tables:
  - {kind: summary}
  - {kind: intervals}
  figures:
  - kind: curve
    name: summary
    x: case
    panels: channels
    x_label: Bound of the clock error (ppm)
    cases: {matched: 0, clock_10: 10, clock_30: 30, clock_100: 100}
  - kind: curve
    name: gain
    x: case
    panels: channels
    x_label: Bound of the gain error (dB)
    cases: {matched: 0, gain_1: 1, gain_3: 3, gain_6: 6}
  - kind: curve
    name: position
    x: case
    panels: channels
    x_label: Bound of the position error (mm)
    cases: {matched: 0, place_10: 10, place_20: 20, place_50: 50}
  - kind: curve
    name: told_t60
    x: case
    panels: channels
    x_label: T60 told, over the true one
    cases: {told_50: 0.5, told_75: 0.75, told_100: 1, told_150: 1.5, told_200: 2}
fixed: []
without_data: []
needs_corpus: null
on_request: true
