experiment: real_recordings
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
channels: [2, 8]
recordings: {layout: folder, root: corpora/recordings/mc_wsj_av, default_root: null,
  name: one MC-WSJ-AV utterance, stand_in: true, pattern: null, t60: 0.7, spacing_m: null,
  channels: null, references: null, reference_channel: null, transcripts: null}
methods: [ctf, wpe, wpe_mwf, wpd]
optional_methods: []
method:
  ctf:
    _target_: ctfexp.methods.ctf.pipeline.ctf
    label: CTF
    reference: early64
    enhance: {filter_ms: 'the filter''s length in ms (default: half of T60)'}
    solver: exact
    noise_power: tracked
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
systems: {}
filter_ms: half_t60
metrics: [srmr_fast, srmr, srmr_original, pesq, stoi]
optional_metrics: [wer]
metric:
  srmr_fast: {_target_: ctfexp.metrics.srmr.srmr_fast, label: SRMR (fast), higher_is_better: true,
    published_as: srmr}
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
  srmr_original: {_target_: ctfexp.metrics.srmr.srmr_original, label: 'SRMR, original',
    higher_is_better: true}
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
  stoi: {_target_: ctfexp.metrics.stoi.stoi, label: STOI, higher_is_better: true}
  wer: {_target_: ctfexp.metrics.wer.wer, label: 'WER (%, tiny.en)', higher_is_better: false,
    model: tiny.en}
align: true
cases: {}
report:
  title: null
  place: 5.0
  mirrors: V
  headline: [srmr_fast, pesq, stoi, wer]
  show_all: [methods]
  footer: true
  labels: {}
  tables:
  - {kind: comparison}
  - {kind: intervals}
  figures:
  - {kind: gains, repeats_summary: true}
fixed: [snr_db, filter_ms]
without_data: []
needs_corpus: null
on_request: false
