experiment: test_set
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
time_limit_s: null
seed: 0
utterances: null
save_audio: false
source: recorded
methods: [wpe_published, wpe_mwf, wpd]
metrics: [pesq_nb, estoi, si_sdr]
optional_metrics: []
systems:
  usd_dps_2: {folder: corpora/recordings/wsj0cam_dereverb/usd_dps_2ch, label: USD-DPS,
    channels: 2}
  usd_dps_4: {folder: corpora/recordings/wsj0cam_dereverb/usd_dps_4ch, label: USD-DPS,
    channels: 4}
  usd_dps_8: {folder: corpora/recordings/wsj0cam_dereverb/usd_dps_8ch, label: USD-DPS,
    channels: 8}
  nbc: {folder: corpora/recordings/wsj0cam_dereverb/nbc_8ch, label: NBC (supervised),
    channels: 8}
variants: {}
filter_ms: half_t60
channels: [2, 4, 8]
fixed: []
cases: {}
without_data: []
needs_corpus: null
on_request: true
report:
  title: 'Beyond the paper: five clips, beside published systems'
  place: 5.7
  mirrors: null
  headline: null
  show_all: []
  footer: true
  tables: [summary, intervals]
  figures:
  - {kind: gains, name: summary, order: given}
recordings:
  layout: folder
  root: corpora/recordings/wsj0cam_dereverb/mixture
  default_root: null
  name: five demonstration clips of WSJ0CAM-DEREVERB
  stand_in: false
  t60: null
  spacing_m: null
  channels: [1, 5, 3, 7, 2, 4, 6, 8]
  references: corpora/recordings/wsj0cam_dereverb/direct
engine: {name: joblib}
method:
  wpe_published: {_target_: ctfexp.methods.wpe._published.wpe_published, label: WPE,
    reference: direct, only_common: true}
  wpe_mwf: {_target_: ctfexp.methods.wpe_mwf.pipeline.wpe_mwf, label: WPE-MWF, reference: early64,
    only_common: true, t60: null, without: null}
  wpd: {_target_: ctfexp.methods.wpd.wpd, label: WPD, reference: direct, only_common: true,
    t60: null, postfilter: 1}
metric:
  pesq_nb: {_target_: ctfexp.metrics.pesq.pesq_nb, label: PESQ NB (MOS), higher_is_better: true}
  estoi: {_target_: ctfexp.metrics.estoi.estoi, label: ESTOI, higher_is_better: true}
  si_sdr: {_target_: ctfexp.metrics.si_sdr.si_sdr, label: SI-SDR (dB), higher_is_better: true}
swept: {}
