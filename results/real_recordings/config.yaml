experiment: real_recordings
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
time_limit_s: null
seed: 0
utterances: null
save_audio: false
source: recorded
methods: [ctf, wpe, wpe_mwf, wpd]
metrics: [srmr_fast, srmr, srmr_original, pesq, stoi]
optional_metrics: [wer]
variants: {}
filter_ms: half_t60
channels: [2, 8]
fixed: [snr_db, filter_ms]
cases: {}
without_data: []
needs_corpus: null
on_request: false
report:
  title: null
  place: 5
  mirrors: V
  headline: [srmr_fast, pesq, stoi, wer]
  show_all: [methods]
  footer: true
  tables: [comparison, intervals]
  figures: [gains]
recordings: {layout: folder, root: corpora/recordings/mc_wsj_av, default_root: null,
  name: one MC-WSJ-AV utterance, stand_in: true, t60: 0.7, spacing_m: null}
engine: {name: joblib}
method:
  ctf: {_target_: ctfexp.methods.ctf.pipeline.ctf, label: CTF, reference: early64,
    solver: exact, noise_power: tracked, sampling: critical, interpolation: zeros,
    estimator: least_squares, sparse: true, model_error: 0.05}
  wpe: {_target_: ctfexp.methods.wpe.wpe, label: WPE, reference: dry, common_twin: wpe_early,
    taps: null, span: 0.8, delay: 3, iterations: 3, stride: 1, window: hann, variance: lpc,
    backend: compiled}
  wpe_mwf: {_target_: ctfexp.methods.wpe_mwf.pipeline.wpe_mwf, label: WPE-MWF, reference: early64,
    only_common: true, t60: null, without: null}
  wpd: {_target_: ctfexp.methods.wpd.wpd, label: WPD, reference: direct, only_common: true,
    t60: null, postfilter: 1}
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
swept: {}
