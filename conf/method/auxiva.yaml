# pyroomacoustics' AuxIVA, told which of its outputs is the talker.
# Of frames from 64 to 512 ms, 30 or 80 iterations, and two sources or all, these had the best ESTOI
# at -5 dB on the development set.
_target_: ctfexp.methods.auxiva.auxiva
label: AuxIVA
reference: direct
only_common: true
needs: [noise]
frame_ms: 128
laplace: 20 # Iterations with this source model,
gauss: 60 # and then with this one.
