defaults:
  - _self_
  - speech: bundled
  - room: paper
  - noise: speech_shaped
  - rir: mird
  - recordings: reverb
  - engine: joblib
  - experiment@_global_: noise_free
  # Every file in method/ and metric/ joins as method.NAME and metric.NAME, so that any can be
  # overridden; `methods` and `metrics` choose among them.

name: null # Of the run's folder, its tables and their labels.
output: null # A new folder under outputs/.
cache: outputs/cache
overwrite: false # Replace results that another config left in `output`.
workers: null # One per core.
time_limit_s: null # For each call of a method or a metric.
seed: 0
split: null # dev or test, which share no speaker, noise or drawn room.
tune: null # The metric by which a sweep's best values are chosen on dev, to be run on test.
utterances: null # Per condition: 50, or all that the corpus has if that is fewer.
save_audio: false

# Experiments set what follows.
source: simulated # simulated, measured, recorded or none
methods: [ctf, wpe, cdr, cdr_robust, wpe_early, cdr_early, wpe_mwf]
optional_methods: [] # Run too if their weights are at hand, unless methods= is given.
metrics: [srmr_fast, pesq, lsd, srmr]
optional_metrics: [] # Scored too if their packages are installed, unless metrics= is given.
systems: {} # name: FOLDER, for outputs that were made elsewhere. See docs/comparing.md.
reference: null # dry, early50, early64 or direct, for every method; by default each has its own.
align: true # Remove each output's delay before it is scored.
variants: {} # name: {of: METHOD, label: TEXT, PARAMETER: VALUE, ...}
t60: [0.5, 0.79]
snr_db: [inf]
snr_against: reverberant # speech in all channels, or the direct sound in the first
draw: {} # key: [LOWEST, HIGHEST], drawn for each utterance. See docs/datasets.md.
filter_ms: half_t60 # A list, half_t60, up_to_t60, or {METHOD: LENGTH}.
channels: null # All that the head or array has, and two of a recording; or a list, or all.
conversation:
  talkers: null # With a count, each scene is a conversation, and `utterances` counts those.
  seats: null # One for each talker; or a count; or azimuths, or numbers of measured responses.
  turn_s: [1.5, 5] # The shortest and longest turn; with null, each is a whole utterance.
  overlap: 0 # The share of a turn that the next one overlaps.
  seconds: 32
noise:
  point: false # Play it from one place,
  distance: 1.5 # so many metres from the listener,
  angle_deg: 60 # and so far to the talker's left, or right where the room has no space for that.
motion:
  speed_m_s: 0 # Each talker walks a circle that the seed draws.
mismatch: # Each microphone but the first gets an error within these bounds.
  gain_db: 0
  position_mm: 0
  clock_ppm: 0
  t60_factor: 1 # Methods are told the T60 times this.
fixed: [] # Keys that define the experiment, which `ctfexp reproduce` does not override.
cases: {} # name: {label: TEXT, KEY: VALUE, ...}; each is run with those keys changed.
without_data: [] # Overrides with which `ctfexp reproduce` runs it if its data is absent.
needs_corpus: null # `ctfexp reproduce` skips it on a stand-in for this corpus.
on_request: false # `ctfexp reproduce` leaves it out.
report: # See docs/extending.md.
  title: null # By default the experiment's name, or that of what it mirrors.
  place: 100
  mirrors: null # The paper's II, III, IV, V, Fig. 1, Figs. 2 to 4 or Fig. 5
  headline: null
  show_all: [] # methods, metrics: none is left to a further table. methods= and metrics= add them.
  footer: true # A line under each figure that names the data.
  tables: [comparison, intervals]
  labels: {} # KEY: TEXT, for the keys of a sweep.
  figures: [{ kind: gains, repeats_summary: true }]
