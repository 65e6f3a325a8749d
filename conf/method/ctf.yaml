_target_: ctfexp.methods.ctf.pipeline.ctf
label: CTF
reference: early64
enhance: # `ctfexp enhance` offers it, with these options of its own.
  filter_ms: "the filter's length in ms (default: half of T60)"
solver: exact # or interior_point
noise_power: known # or blind, tracked
sampling: critical # or oversampled
interpolation: zeros # or linear
estimator: least_squares # or eigenvector
sparse: true
model_error: 0.05
