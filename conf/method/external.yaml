# Another system's outputs for the scenes of `ctfexp export`, as <scene>.wav.
_target_: ctfexp.experiments.storage.exchange.read_output
label: External
reference: early64
folder: null
