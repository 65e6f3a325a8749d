_target_: ctfexp.methods.ctf.oracle.true_ctf_lasso
label: True CTFs
reference: dry
needs: [response]
weight: 0.001
iterations: 300
