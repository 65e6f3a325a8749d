experiment: direct_path
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
time_limit_s: null
seed: 0
utterances: 50
save_audio: false
source: simulated
methods: [wpe_published, ctf, wpe_mwf, wpd]
metrics: [pesq_nb, estoi, si_sdr]
optional_metrics: []
reference: direct
variants: {}
t60: [0.5, 0.79]
snr_db: [inf]
snr_against: direct
draw:
  t60: [0.2, 1.3]
  snr_db: [5, 25]
  distance: [0.75, 2.5]
  azimuth_deg: [-180, 180]
  size:
  - [5, 10]
  - [5, 10]
  - [3, 4]
  from_centre:
  - [-0.5, 0.5]
  - [-0.5, 0.5]
  - [1, 2]
filter_ms: half_t60
channels: [2, 4, 8]
fixed: []
cases: {}
without_data: []
needs_corpus: null
on_request: true
report:
  title: 'Beyond the paper: down to the direct path'
  place: 5.6
  mirrors: null
  headline: null
  show_all: []
  footer: true
  tables:
  - kind: summary
    published:
      source: by the authors of USD-DPS, for WSJ0CAM-DEREVERB, which has other speech
      reference: direct
      metrics: [pesq_nb, estoi, si_sdr]
      channels: [2, 4, 8]
      systems:
        Microphone:
        - [1.64, 0.494, -3.6]
        - [1.64, 0.494, -3.6]
        - [1.64, 0.494, -3.6]
        WPE:
        - [1.9, 0.63, -1.0]
        - [1.98, 0.665, -1.0]
        - [1.97, 0.656, -0.1]
        USDnet:
        - [2.37, 0.745, 2.1]
        - [2.53, 0.751, 2.3]
        - [2.45, 0.761, 2.7]
        USD-DPS:
        - [2.79, 0.871, 3.6]
        - [2.9, 0.884, 3.8]
        - [2.94, 0.879, 3.5]
        NBC (supervised):
        - [2.63, 0.824, 7.6]
        - [3.08, 0.898, 11.1]
        - [3.31, 0.926, 13.0]
  - intervals
  figures:
  - {kind: curve, name: summary, x: channels}
speech: {layout: timit, root: corpora/timit_sample, default_root: timit, name: the
    16-speaker TIMIT sample, stand_in: false, max_s: 12, joined_s: 7}
room:
  size: [5, 8, 3]
  listener: [1, 4, 1.5]
  distance: 2
  azimuths_deg: [-90, -85, -80, -75, -70, -65, -60, -55, -50, -45, -40, -35, -30,
    -25, -20, -15, -10, -5, 0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65,
    70, 75, 80, 85, 90]
  head: kemar
  microphones:
  - [0.1, 0, 0]
  - [-0.1, 0, 0]
  - [0, 0.1, 0]
  - [0, -0.1, 0]
  - [0.0707, 0.0707, 0]
  - [-0.0707, -0.0707, 0]
  - [-0.0707, 0.0707, 0]
  - [0.0707, -0.0707, 0]
  calibrate: false
  formula: sabine
  air_absorption: false
  high_pass_hz: 50
  name: simulated rooms
  stand_in_for: WSJ0CAM-DEREVERB
noise: {kind: diffuse, spectrum: air_conditioning}
engine: {name: joblib}
method:
  wpe_published: {_target_: ctfexp.methods.wpe._published.wpe_published, label: WPE,
    reference: direct, only_common: true}
  ctf: {_target_: ctfexp.methods.ctf.pipeline.ctf, label: CTF, reference: early64,
    solver: exact, noise_power: known, sampling: critical, interpolation: zeros, estimator: least_squares,
    sparse: true, model_error: 0.05}
  wpe_mwf: {_target_: ctfexp.methods.wpe_mwf.pipeline.wpe_mwf, label: WPE-MWF, reference: early64,
    only_common: true, t60: null, without: null}
  wpd: {_target_: ctfexp.methods.wpd.wpd, label: WPD, reference: direct, only_common: true,
    t60: null, postfilter: 1}
metric:
  pesq_nb: {_target_: ctfexp.metrics.pesq.pesq_nb, label: PESQ NB (MOS), higher_is_better: true}
  estoi: {_target_: ctfexp.metrics.estoi.estoi, label: ESTOI, higher_is_better: true}
  si_sdr: {_target_: ctfexp.metrics.si_sdr.si_sdr, label: SI-SDR (dB), higher_is_better: true}
swept: {}
