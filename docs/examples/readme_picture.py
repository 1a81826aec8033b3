"""Run the README's example, and draw its four distributions in the current folder."""

import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

readme = (Path(__file__).resolve().parents[2] / "README.md").read_text("utf-8")
example = {}
exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], example)

figure = Figure(figsize=(9, 2.6), layout="constrained")
left, right = figure.subplots(1, 2)
draws = example["gain"].sample(10**5, rng=1)
panels = [
    (left, "From a density", draws, "draws of gain", ["gain", "gain_lut"]),
    (right, "From data", example["data"], "data", ["wait", "wait_whitened"]),
]
for ax, title, values, label, names in panels:
    ax.hist(values, 50, density=True, color="0.85", label=label)
    x = np.linspace(values.min(), values.max(), 400)
    for name, style in zip(names, ["-", "--"], strict=True):
        ax.plot(x, example[name].pdf(x), style, label=name)
    ax.set(title=title, xlabel="x", ylabel="density")
    ax.legend(frameon=False)
figure.savefig("readme.png", dpi=100)
