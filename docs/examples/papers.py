"""Regenerate the tables and figures of docs/papers.md, but for the network's.

    python docs/examples/papers.py [--quick]

Tables are printed as Markdown, and the figures are written to the current folder.
"""

import io
import math
import sys
import warnings
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from PIL import Image  # comes with Matplotlib
from scipy import integrate, stats

import npext
from npext.methods import LUT, Dual, Whitening

QUICK = "--quick" in sys.argv
TRIALS = 2 if QUICK else 100
UNIFORMS = (np.arange(20_000) + 0.5) / 20_000


def show(title, header, rows):
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(f"{v:.2g}" if isinstance(v, float) else str(v) for v in row), "|")


def panels(rows, columns):
    figure = Figure(figsize=(3.1 * columns, 2.3 * rows))
    figure.subplots_adjust(0.06, 0.2 / rows, 0.98, 1 - 0.14 / rows, wspace=0.28, hspace=0.48)
    return figure, figure.subplots(rows, columns)


def save(figure, name):
    """Write a picture with a palette of 32 colours, which keeps the file small."""
    if QUICK and len(figure.axes) > 3:  # drawing is most of a quick run
        return
    figure.savefig(png := io.BytesIO(), dpi=80)
    Image.open(png).convert("RGB").quantize(32, Image.Quantize.FASTOCTREE).save(
        f"papers-{name}.png", optimize=True
    )


def histogram(ax, title, values, density, interval, bins=50):
    x = np.linspace(*interval, 400)
    ax.stairs(*np.histogram(values, bins, interval, density=True), fill=True, color="lightblue")
    ax.plot(x, density(x), "k--", linewidth=1)
    ax.set_title(title, fontsize=10)


def curve(ax, title, x, learned, ideal=None):
    ax.plot(x, learned)
    if ideal is not None:
        ax.plot(x, ideal, "k--", linewidth=1)
    ax.set_title(title, fontsize=10)


def distance(dist, truth):
    return float(np.abs(truth.cdf(dist.ppf(UNIFORMS)) - UNIFORMS).max())


def record_distance(values, truth):
    return stats.kstest(values, truth.cdf, method="asymp").statistic


def table_row(density, domain):
    """Return the u-errors of the listing's sum and of three tables, and one table's evaluations."""
    sizes = []

    def counted(u):
        sizes.append(np.size(u))
        return density(u)

    small = npext.from_density(counted, domain, method=LUT(101))
    summed, large = (
        npext.from_density(density, domain, method=method)
        for method in (LUT(101, "rectangle"), LUT(4097))
    )
    x = np.linspace(*domain, 10_001)
    listed = np.minimum(summed.cdf(x) * np.exp(summed.report.log_area), 1)  # not scaled to end at 1
    error = np.abs(listed - npext.from_density(density, domain).cdf(x)).max()
    return error, *(law.report.error for law in (summed, small, large)), sum(sizes)


def clerc():
    listing = {
        "uniform": (np.ones_like, (0, 1)),
        "linear": (lambda u: 2 * u, (0, 1)),
        "normal": (stats.norm.pdf, (-4, 4)),
        "parabolic": (lambda u: 1.5 * (u - 1) ** 2, (0, 2)),
        "bi-linear": (lambda u: np.maximum(0.5 * (1 - u / 0.2), 2.375 * (u - 0.2) / 0.8), (0, 1)),
        "multimodal": (lambda u: (5 + u * np.sin(u)) / (8 * np.pi), (0, 2 * np.pi)),
        "pole": (lambda u: 0.5 / np.sqrt(u), (0, 1)),
    }

    def learn(name, points):
        return npext.from_density(*listing[name], method=LUT(points=points))

    rows = [[name, *table_row(*listing[name])] for name in (["pole"] if QUICK else listing)]
    header = ["Density", "The listing", "Rectangles", "101 points", "4,097 points", "Evaluations"]
    show("Clerc: u-error", header, rows)

    figure, axes = panels(1, 4)
    u = UNIFORMS[::50]
    curve(axes[0], "Fig. 1: linear, h(x)", u, learn("linear", 101).ppf(u), np.sqrt(u))
    curve(axes[1], "Figs. 2, 3: normal, h(x)", u, learn("normal", 200).ppf(u), stats.norm.ppf(u))
    kiss = np.random.Generator(npext.KISSBitGen.from_legacy_seed(1))
    for ax, number, name, bins in (axes[2], 4, "parabolic", 10), (axes[3], 5, "multimodal", 16):
        draws = learn(name, 101).sample(2000, rng=kiss)
        histogram(ax, f"Fig. {number}: {name}", draws, *listing[name], bins)
    save(figure, "clerc")


def bi_gaussian(y):
    return (stats.norm.pdf(y, -0.5, 0.3) + stats.norm.pdf(y, 0.8, 1)) / 2


def generalised_gaussian(y):
    skewed = np.sinh(y) / np.sqrt(np.cosh(y)) - math.sinh(0.8) / math.sqrt(math.cosh(0.8))
    return np.sqrt(np.cosh(y - 0.8)) * (1 - np.tanh(y - 0.8) ** 2 / 2) * stats.norm.pdf(skewed)


def gamma(y):
    return np.exp(-4 * np.abs(y) ** 0.8)


# The density, its interval, the points of its figure, and the paper's DSC for each table size.
FIORI = {
    "bi-Gaussian": (
        *(bi_gaussian, (-2.5, 4), 1000),
        dict(zip(range(200, 2001, 200), (26, 18, 11, 9, 8, 7, 6, 5, 6, 5), strict=True)),
    ),
    "generalised Gaussian": (
        *(generalised_gaussian, (-3, 4), 1000),
        {200: 38, 400: 18, 600: 11, 800: 7, 1000: 5},
    ),
    "Gamma": (gamma, (-2, 2), 1500, {1000: 137, 1200: 118, 1400: 118, 1600: 109, 1800: 101}),
}


def discrepancy(values, density, interval):
    estimate, edges = np.histogram(values, 50, interval, density=True)
    truth = density((edges[:-1] + edges[1:]) / 2)
    return (estimate - truth) ** 2 @ truth


def fiori():
    rng = np.random.default_rng(1)
    sources = np.sort(rng.standard_normal((TRIALS, 100_000)))  # sorted, they are looked up faster
    figure, axes = panels(3, 3)
    for row, (name, (shape, interval, pictured, paper)) in zip(axes, FIORI.items(), strict=True):
        area = integrate.quad(shape, *interval, points=[0])[0]

        def density(y, shape=shape, area=area):
            return shape(y) / area

        sizes = list(paper)[:1] if QUICK else list(paper)
        rows = [["Paper", *(f"{paper[n] / 1e4:.4f}" for n in sizes)]]
        for label, quadrature, interpolate in (
            ("npext", "midpoint", True),
            ("npext, the paper's read-out", "rectangle", False),
        ):
            rows.append([label])
            for n in sizes:
                method = Dual(points=n, quadrature=quadrature)
                transfer = npext.from_density(density, interval, method=method).report.transfer
                outputs = (transfer(source, interpolate=interpolate) for source in sources)
                rows[-1].append(
                    f"{np.mean([discrepancy(y, density, interval) for y in outputs]):.4f}"
                )
        show(f"Fiori: mean DSC of {TRIALS} trials", [f"{name}, points", *sizes], rows)

        report = npext.from_density(density, interval, method=Dual(points=pictured)).report
        steps = range(1, report.iterations + 1)
        curve(row[0], "log10 of the relaxation index", steps, np.log10(report.history))
        curve(row[1], "transfer function", report.transfer.x, report.transfer.y)
        histogram(row[2], name, report.transfer(sources[0]), density, interval)
    save(figure, "fiori")

    rows = []
    for radius in (1, 4) if QUICK else (1, 2, 3, 4):
        try:
            report = npext.from_density(bi_gaussian, (-2.5, 4), method=Dual(radius=radius)).report
            rows.append([radius, report.discard_ratio, report.iterations])
        except ValueError:
            rows.append([radius, "", "does not converge"])
    show("Fiori: the radius, on the bi-Gaussian", ["Radius", "Discard ratio", "Iterations"], rows)


def pages_zamora():
    rng = np.random.default_rng(1)
    figure, axes = panels(2, 4)
    whitener = npext.Whitener((-3, 3)).update(rng.standard_normal(2000))
    fresh = rng.standard_normal(8000)
    whitened = whitener.transform(fresh)
    histogram(axes[0, 0], "Fig. 1: x", fresh, stats.norm.pdf, (-3, 3), 30)
    histogram(axes[1, 0], "Fig. 1: x whitened", whitened, np.ones_like, (0, 1), 30)
    rows = [["8,000 normal values whitened", record_distance(whitened, stats.uniform), "", "", ""]]

    def row(name, records, truth, method, plain_mu=2):
        """Add the medians of the default and of the plain recursion, and return a default's law."""
        distances, beyond = [], []
        for options in replace(method, plain=True, mu=plain_mu), method:
            laws = [npext.from_data(x, method=options, rng=rng) for x in records]
            ends = np.array([law.support() for law in laws])
            distances.append(np.median([distance(law, truth) for law in laws]))
            beyond.append(np.median(truth.cdf(ends[:, 0]) + truth.sf(ends[:, 1])))
        rows.append([name, *distances[::-1], *beyond[::-1]])
        return laws[0]

    def picture(column, title, dist, truth, interval):
        u = UNIFORMS[10::20]
        curve(axes[0, column], title, u, dist.ppf(u), truth.ppf(u))
        histogram(axes[1, column], "its output", dist.sample(20_000, rng=rng), truth.pdf, interval)

    runs = 1 if QUICK else 25
    known = npext.Whitener.from_characteristic(lambda w: 1 / (1 + w**2), (-7, 7))
    for column, basis, order in (1, "volterra", 29), (2, "fourier", 15):  # 15 coefficients each
        method = Whitening(basis=basis, order=order, steps=5000, symmetric=True)
        name = f"Laplacian, {basis.title()}"
        # The plain recursion works in standard deviations, so the paper's mu is over the variance.
        dist = row(name, [known] * runs, stats.laplace, method, plain_mu=2 / stats.laplace.var())
        picture(column, f"Figs. 4, 5: {name}", dist, stats.laplace, (-7, 7))

    records = rng.standard_normal((runs, 2000))
    for basis in ("fourier", "volterra"):
        dist = row(f"2,000 normal values, {basis.title()}", records, stats.norm, Whitening(basis))
    picture(3, "Fig. 6: normal, Volterra", dist, stats.norm, (-4, 4))
    own = np.median([record_distance(x, stats.norm) for x in records])
    rows.append(["Those samples themselves", own, "", "", ""])
    with warnings.catch_warnings(action="ignore", category=npext.AccuracyWarning):
        row("2,000 gamma(2) values", rng.gamma(2, size=(runs, 2000)), stats.gamma(2), Whitening())
    header = ["Experiment", "Distance", "Distance, plain", "Beyond", "Beyond, plain"]
    show("Pages-Zamora, Lagunas and Mestre", header, rows)
    save(figure, "whitening")


def multilayer():
    rng = np.random.default_rng(1)
    rings, masks = npext.MultilayerCA(1, grid=100, layers=1), []
    for _ in range(10 if QUICK else 1000):
        rings.integers(50 * 50)  # one step
        masks.append(rings.state["mask"])
    counts = {
        f"Rule 30, one cell for {len(masks):,} steps": np.sum(masks, axis=0)[:, 50],
        "Rule 30, 100 cells for 10 steps": np.sum(masks[:10], axis=(0, 2)),
        "NumPy": rng.integers(2, size=(100, 1000)).sum(axis=1),
    }
    rows = [[k, f"{v.mean():.2f}", f"{v.std(ddof=1):.2f}", np.ptp(v)] for k, v in counts.items()]
    header = ["Source", "Mean", "Standard deviation", "Range"]
    show("Experiment I: ones in 1,000 bits", header, [["Paper", "499.95", "10.63", 86], *rows])

    ca = npext.MultilayerCA(1, grid=100 if QUICK else 1000)
    rows = []
    shape = (TRIALS, 10_000)
    for name, runs in (
        ("MultilayerCA", ca.integers(shape)),
        ("NumPy", rng.integers(101, size=shape)),
    ):
        # 101 values do not split into ten equal classes, so the last class has eleven.
        counts = np.array([np.bincount(np.minimum(run // 10, 9)) for run in runs])
        excess = counts - np.append(np.full(9, 10), 11) / 101 * 10_000
        spread = (np.sqrt(np.mean(excess**2)), np.ptp(excess, axis=1).mean())
        rows.append([name, f"{counts.mean():.0f}", *(f"{value:.1f}" for value in spread)])
    show("Experiment II: counts of 10,000 integers in ten classes", header, rows)

    powers, runs = range(2, 5 if QUICK else 7), range(1 if QUICK else 10)
    rows = [
        [
            name,
            *(
                np.mean([record_distance(draw(size=10**k), stats.norm) for _ in runs])
                for k in powers
            ),
        ]
        for name, draw in (("MultilayerCA", ca.normal), ("NumPy", rng.standard_normal))
    ]
    show("Experiment III: mean Kolmogorov distance", ["Values", *(f"10^{k}" for k in powers)], rows)

    size, rows = 2**13 if QUICK else 2**21, []
    for layers in 4, 16, 64:
        x = npext.MultilayerCA(1, layers=layers).normal(size=size)
        z = np.abs(autocorrelation_z(x)[1:4097]).max()
        rows.append([layers, record_distance(x, stats.norm), z])
    show(f"{size:,} values", ["Layers", "Kolmogorov distance", "Largest autocorrelation z"], rows)

    figure, axes = panels(1, 3)
    x, steps = np.sort(ca.normal(size=100)), np.arange(1, 101) / 100
    curve(axes[0], "Fig. 4: 100 values", x, steps, stats.norm.cdf(x))
    plain, spaced = [], []
    for _ in range(8):
        spaced.append(ca.normal(size=math.prod(ca.grid)))
        plain.append(ca.state["cells"].mean(axis=0))
    for ax, title, x in (axes[1], "every cell", plain), (axes[2], "npext", spaced):
        ax.bar(range(1, 9), autocorrelation_z(np.ravel(x))[1:9])
        ax.set_title(f"autocorrelation z by lag: {title}", fontsize=10)
        ax.set_ylim(-4, 14)
    save(figure, "multilayer")


def autocorrelation_z(x):
    """Return the circular autocorrelation at each lag, in standard errors."""
    spectrum = np.fft.rfft((x - x.mean()) / x.std())
    return np.fft.irfft(np.abs(spectrum) ** 2) / np.sqrt(x.size)


if __name__ == "__main__":
    for paper in (clerc, fiori, pages_zamora, multilayer):
        paper()
