"""A table and a figure of one's own. Each is a function of the tidy table of scores."""

from matplotlib.figure import Figure


def share_improved(scores, *, by="snr_db"):
    """In what percentage of the scenes each method is better than the microphone."""
    outputs = scores[scores["is_own"]]
    improved = outputs["gain"].where(outputs["higher_is_better"], -outputs["gain"]) > 0
    return (
        outputs.assign(share=100 * improved)
        .pivot_table("share", index="method_label", columns=["metric_label", by])
        .rename_axis(index="Method")
    )


def before_and_after(scores, *, metric="pesq"):
    """A point for each scene."""
    outputs = scores[scores["is_own"] & (scores["metric"] == metric)]
    figure = Figure(figsize=(3.3, 2.6), layout="constrained")
    axes = figure.subplots()
    for label, rows in outputs.groupby("method_label"):
        axes.plot(rows["value"] - rows["gain"], rows["value"], ".", label=label)
    axes.axline((2, 2), slope=1, color="black", linewidth=0.5)
    name = outputs["metric_label"].iloc[0]
    axes.set(xlabel=f"{name} of the microphone", ylabel=f"{name} of the output")
    axes.legend()
    return figure
