experiment: voices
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
channels: [1]
recordings: {layout: folder, root: corpora/recordings/voices, default_root: null,
  name: VOiCES, stand_in: false, pattern: null, t60: null, spacing_m: null, channels: null,
  references: null, reference_channel: null, transcripts: null}
methods: [wpe, stream, wpe_mwf, wpe_mwf_guided, wpd, wpd_linear, gtcrn]
optional_methods: []
method:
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
  stream: {_target_: ctfexp.methods.live.stream.streamed, label: Stream, reference: early64,
    only_common: true, max_channels: 8}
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
  gtcrn: {_target_: ctfexp.methods.guides.gtcrn, label: GTCRN, reference: early64,
    only_common: true, weights: corpora/gtcrn_simple.onnx}
variants: {}
systems: {}
filter_ms: half_t60
metrics: [wer, dnsmos, srmr]
optional_metrics: []
metric:
  wer: {_target_: ctfexp.metrics.wer.wer, label: 'WER (%, facebook/wav2vec2-base-960h)',
    higher_is_better: false, model: facebook/wav2vec2-base-960h}
  dnsmos: {_target_: ctfexp.metrics.dnsmos.dnsmos, label: DNSMOS (predicted), higher_is_better: true}
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
align: true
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
report:
  title: 'Beyond the paper: a real room'
  place: 6.1
  mirrors: null
  headline: [wer, dnsmos]
  show_all: [methods]
  footer: true
  labels: {}
  tables:
  - {kind: comparison}
  - {kind: differences, of: wpe_mwf}
  - {kind: differences, name: differences_guided, of: wpe_mwf_guided}
  - {kind: intervals}
  figures:
  - {kind: overview}
fixed: []
without_data: []
needs_corpus: null
on_request: true
