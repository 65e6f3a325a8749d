experiment: test_set
name: null
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
engine: {name: joblib}
time_limit_s: null
save_audio: false
source: recorded
seed: 0
split: null
tune: null
utterances: null
channels: [2, 4, 8]
recordings:
  layout: folder
  root: corpora/recordings/wsj0cam_dereverb/mixture
  default_root: null
  name: the ten demonstration clips of WSJ0CAM-DEREVERB
  stand_in: false
  pattern: null
  t60: null
  spacing_m: null
  channels: [1, 5, 3, 7, 2, 4, 6, 8]
  references: corpora/recordings/wsj0cam_dereverb/direct
  reference_channel: null
  transcripts: null
methods: [wpe_published, wpe_mwf, wpd]
optional_methods: []
method:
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
variants: {}
systems:
  usd_dps_2: {folder: corpora/recordings/wsj0cam_dereverb/usd_dps_2ch, label: USD-DPS,
    channels: 2}
  usd_dps_4: {folder: corpora/recordings/wsj0cam_dereverb/usd_dps_4ch, label: USD-DPS,
    channels: 4}
  usd_dps_8: {folder: corpora/recordings/wsj0cam_dereverb/usd_dps_8ch, label: USD-DPS,
    channels: 8}
  nbc: {folder: corpora/recordings/wsj0cam_dereverb/nbc_8ch, label: NBC (supervised),
    channels: 8}
filter_ms: half_t60
metrics: [pesq_nb, estoi, si_sdr]
optional_metrics: []
metric:
  pesq_nb: {_target_: ctfexp.metrics.pesq.pesq_nb, label: PESQ NB (MOS), higher_is_better: true}
  estoi: {_target_: ctfexp.metrics.estoi.estoi, label: ESTOI, higher_is_better: true}
  si_sdr: {_target_: ctfexp.metrics.si_sdr.si_sdr, label: SI-SDR (dB), higher_is_better: true}
align: true
cases: {}
report:
  title: 'Beyond the paper: ten clips, beside published systems'
  place: 5.7
  mirrors: null
  headline: []
  show_all: []
  footer: true
  labels: {}
  tables:
  - {kind: summary}
  - {kind: intervals}
  figures:
  - {kind: gains, name: summary, order: given}
fixed: []
without_data: []
needs_corpus: null
on_request: true
