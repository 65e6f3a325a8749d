"""From a sweep to a plot of your own: python examples/sweep_and_plot.py [KEY=VALUE...]"""

import sys

import ctfexp


def mean_of_both(x, fs):
    return x.mean(axis=0)


scores = ctfexp.run(
    "snr_sweep",
    *sys.argv[1:],
    snr_db=[0, 10, 20],
    methods=["ctf", "wpe_mwf", mean_of_both],
    metrics=["pesq"],
    output="outputs/sweep",
    overwrite=True,
)

means = scores.pivot_table("value", index="snr_db", columns="method")
gains = means.drop(columns="unprocessed").sub(means["unprocessed"], axis=0)
axes = gains.plot.bar(xlabel="SNR (dB)", ylabel="Gain in PESQ", rot=0)
axes.figure.savefig("outputs/sweep/pesq_gain.pdf")

figure = ctfexp.figures("outputs/sweep")["snr_sweep/summary"]
figure.axes[0].set_ylim(1, 4)
figure.savefig("outputs/sweep/restyled.pdf")
