# ctfexp.Stream from a cold start. It is told nothing of the scene.
_target_: ctfexp.methods.live.stream.streamed
label: Stream
reference: early64
only_common: true
max_channels: 8
