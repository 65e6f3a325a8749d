experiment: voices
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
time_limit_s: null
seed: 0
utterances: null
save_audio: false
source: recorded
methods: [wpe, stream, wpe_mwf, wpe_mwf_guided, wpd, wpd_linear, gtcrn]
metrics: [wer, dnsmos, srmr]
optional_metrics: []
variants: {}
filter_ms: half_t60
channels: [1]
fixed: []
cases:
  all: {label: All clips}
  quiet:
    label: No added noise
    recordings: {pattern: '*-none-*'}
  babble:
    label: Babble
    recordings: {pattern: '*-babb-*'}
  music:
    label: Music
    recordings: {pattern: '*-musi-*'}
  television:
    label: Television
    recordings: {pattern: '*-tele-*'}
  close:
    label: Close
    recordings: {pattern: '*-clo-*'}
  middle:
    label: Middle distance
    recordings: {pattern: '*-mid-*'}
  far:
    label: Far
    recordings: {pattern: '*-far-*'}
without_data: []
needs_corpus: null
on_request: true
report:
  title: 'Beyond the paper: a real room'
  place: 6.1
  mirrors: null
  headline: [wer, dnsmos]
  show_all: [methods]
  footer: true
  tables:
  - comparison
  - {kind: differences, of: wpe_mwf}
  - {kind: differences, of: wpe_mwf_guided, name: differences_guided}
  - intervals
  figures: [overview]
recordings: {layout: folder, root: corpora/recordings/voices, default_root: null,
  name: VOiCES, stand_in: false, t60: null, spacing_m: null}
engine: {name: joblib}
method:
  wpe: {_target_: ctfexp.methods.wpe.wpe, label: WPE, reference: dry, common_twin: wpe_early,
    taps: null, span: 0.8, delay: 3, iterations: 3, stride: 1, window: hann, variance: lpc,
    backend: compiled}
  stream: {_target_: ctfexp.methods._live.stream.in_one_piece, label: Stream, reference: early64,
    only_common: true, max_channels: 8}
  wpe_mwf: {_target_: ctfexp.methods.wpe_mwf.pipeline.wpe_mwf, label: WPE-MWF, reference: early64,
    only_common: true, t60: null, without: null}
  wpe_mwf_guided: {_target_: ctfexp.methods.wpe_mwf.pipeline.wpe_mwf, label: 'WPE-MWF,
      guided', reference: early64, only_common: true, t60: null, guide: corpora/gtcrn_simple.onnx}
  wpd: {_target_: ctfexp.methods.wpd.wpd, label: WPD, reference: direct, only_common: true,
    t60: null, postfilter: 1}
  wpd_linear: {_target_: ctfexp.methods.wpd.wpd, label: 'WPD, no postfilter', reference: direct,
    only_common: true, t60: null, postfilter: 0}
  gtcrn: {_target_: ctfexp.methods._guides.gtcrn, label: GTCRN, reference: early64,
    only_common: true, weights: corpora/gtcrn_simple.onnx}
metric:
  wer: {_target_: ctfexp.metrics.wer.wer, label: 'WER (%, facebook/wav2vec2-base-960h)',
    higher_is_better: false, model: facebook/wav2vec2-base-960h}
  dnsmos: {_target_: ctfexp.metrics.dnsmos.dnsmos, label: DNSMOS (predicted), higher_is_better: true}
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
swept: {}
