experiment: measured_rir
output: outputs/published
cache: outputs/publish-cache
overwrite: true
workers: null
time_limit_s: null
seed: 0
utterances: null
save_audio: false
source: measured
methods: [ctf, wpe, cdr, cdr_robust, wpe_early, cdr_early, wpe_mwf]
metrics: [srmr_fast, pesq, lsd, srmr, srmr_original, stoi, fwsegsnr, llr, cepstral_distance]
optional_metrics: []
variants: {}
snr_db: [20, 5]
filter_ms: half_t60
channels: [2, 4]
fixed: [filter_ms]
cases: {}
without_data: [source=simulated, room=mird_twin, 't60=[0.61]']
needs_corpus: null
on_request: false
report:
  title: null
  place: 4
  mirrors: IV
  headline: null
  show_all: []
  footer: true
  tables: [comparison, intervals]
  figures: [gains]
speech: {layout: timit, root: corpora/timit_sample, default_root: timit, name: the
    16-speaker TIMIT sample, stand_in: false, max_s: 8}
noise: {kind: independent, spectrum: speech}
rir: {layout: folder, root: corpora/rir/reverb_8ch, default_root: null, pattern: '*Room2_far*',
  name: 'REVERB room 2, far', stand_in: true, t60: 0.6, spacing_m: 0.0765}
engine: {name: joblib}
method:
  ctf: {_target_: ctfexp.methods.ctf.pipeline.ctf, label: CTF, reference: early64,
    solver: exact, noise_power: known, sampling: critical, interpolation: zeros, estimator: least_squares,
    sparse: true, model_error: 0.05}
  wpe: {_target_: ctfexp.methods.wpe.wpe, label: WPE, reference: dry, common_twin: wpe_early,
    taps: null, span: 0.8, delay: 3, iterations: 3, stride: 1, window: hann, variance: lpc,
    backend: compiled}
  cdr: {_target_: ctfexp.methods.cdr.cdr, label: CDR, reference: early50, common_twin: cdr_early,
    max_channels: 2, estimator: no_diffuse, direction: response, magnitude: rms, smoothing: 0.68,
    gain_floor: 0.1, noise_coherence: diffuse}
  cdr_robust: {_target_: ctfexp.methods.cdr.cdr, label: CDR-robust, reference: early50,
    common_twin: cdr_early, published_as: cdr, max_channels: 2, estimator: robust,
    direction: response, magnitude: rms, smoothing: 0.68, gain_floor: 0.1, noise_coherence: zero}
  wpe_early: {_target_: ctfexp.methods.wpe.wpe, label: WPE-early, reference: early64,
    taps: null, span: 0.5, delay: 8, iterations: 3, stride: 1, window: hann, variance: power,
    backend: compiled}
  cdr_early:
    _target_: ctfexp.methods.cdr.cdr
    label: CDR-early
    reference: early64
    max_channels: 2
    needs: []
    estimator: robust
    direction: response
    magnitude: first
    smoothing: 0.68
    gain_floor: 0.1
    noise_coherence: known
  wpe_mwf: {_target_: ctfexp.methods.wpe_mwf.pipeline.wpe_mwf, label: WPE-MWF, reference: early64,
    only_common: true, t60: null, without: null}
metric:
  srmr_fast: {_target_: ctfexp.metrics.srmr.srmr_fast, label: SRMR (fast), higher_is_better: true,
    published_as: srmr}
  pesq: {_target_: ctfexp.metrics.pesq.pesq, label: PESQ, higher_is_better: true}
  lsd: {_target_: ctfexp.metrics.lsd.lsd, label: LSD (dB), higher_is_better: false}
  srmr: {_target_: ctfexp.metrics.srmr.srmr, label: SRMR, higher_is_better: true}
  srmr_original: {_target_: ctfexp.metrics.srmr.srmr_original, label: 'SRMR, original',
    higher_is_better: true}
  stoi: {_target_: ctfexp.metrics.stoi.stoi, label: STOI, higher_is_better: true}
  fwsegsnr: {_target_: ctfexp.metrics.fwsegsnr.fwsegsnr, label: fwSegSNR (dB), higher_is_better: true}
  llr: {_target_: ctfexp.metrics.llr.llr, label: LLR, higher_is_better: false}
  cepstral_distance: {_target_: ctfexp.metrics.cepstral_distance.cepstral_distance,
    label: CD (dB), higher_is_better: false}
swept: {}
