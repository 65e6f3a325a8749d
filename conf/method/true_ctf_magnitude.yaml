_target_: ctfexp.methods.ctf.oracle.true_ctf_magnitude
label: True CTF magnitudes
reference: dry
needs: [response]
