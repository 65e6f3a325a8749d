# ctfexp.Stream from a cold start. It is told nothing of the scene.
_target_: ctfexp.methods._live.stream.in_one_piece
label: Stream
reference: early64
only_common: true
max_channels: 8
