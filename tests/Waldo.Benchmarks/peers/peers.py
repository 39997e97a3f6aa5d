"""The peers of the speed table. Usage: peers.py THREADS WORK. Each prints its figures as lines "name value"."""

import os
import statistics
import sys
import time
from pathlib import Path
from typing import Any, Callable

sys.dont_write_bytecode = True

import numpy as np

FOLDER = Path(os.environ["WALDO_BENCH_FOLDER"])
THREADS, WORK = int(sys.argv[1]), sys.argv[2]
RANDOM = np.random.default_rng(1)
Figures = dict[str, float]

if WORK not in ("calibration", "write_table", "read_table"):
    import networks
    import torch

    torch.set_num_threads(THREADS)
    torch.manual_seed(1)


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_seconds(work: Callable[[], Any], runs: int = 3) -> Figures:
    return {"seconds": statistics.median(seconds(work) for _ in range(runs))}


def mixture(theta: np.ndarray) -> np.ndarray:
    return RANDOM.normal(theta, RANDOM.choice([1.0, 0.1], (len(theta), 1)))


def training_rows(rows: int) -> tuple[Any, Any]:
    """Data and parameters of the mixture task, both divided by the prior's deviation."""
    theta = RANDOM.normal(0, 2**0.5, (rows, 2))
    return torch.tensor(mixture(theta) / 2**0.5).float(), torch.tensor(theta / 2**0.5).float()


def trainer(net: Any, loss: Callable[[Any], Any], rows: int, batch: int, at_once: int | None = None) -> Callable[[], None]:
    """A function that trains for one epoch, with clipping as in ours. Large examples go faster a few at once."""
    optimiser = torch.optim.Adam(net.parameters(), 5e-4)

    def epoch() -> None:
        for indices in torch.randperm(rows).split(batch):
            optimiser.zero_grad(set_to_none=True)
            for part in indices.split(at_once or batch):
                (loss(part) if at_once is None else loss(part) * len(part) / len(indices)).backward()
            torch.nn.utils.clip_grad_norm_(net.parameters(), 5.0)
            optimiser.step()

    return epoch


def maf_trainer(flow: Any) -> Callable[[], None]:
    x, theta = training_rows(90_000)
    return trainer(flow, lambda rows: flow.loss(x[rows], theta[rows]), 90_000, 200)


def maf() -> Figures:
    return median_seconds(maf_trainer(networks.Maf()))


def mlp() -> Figures:
    net, (x, theta) = networks.mlp(2, 2), training_rows(90_000)
    return median_seconds(trainer(net, lambda rows: (net(x[rows]) - theta[rows]).square().mean(), 90_000, 256), 5)


def cnn() -> Figures:
    hits = torch.tensor(np.fromfile(FOLDER / "hits.f32", np.float32).reshape(-1, 4))
    images = torch.zeros(1024, 2, 50 * 32 * 32)
    images[hits[:, 0].long(), :, hits[:, 1].long()] = hits[:, 2:]
    images, energies, net = images.view(1024, 2, 50, 32, 32), torch.randn(1024, 1), networks.Cnn()
    return median_seconds(trainer(net, lambda rows: (net(images[rows]) - energies[rows]).square().mean(), 1024, 256, 16))


def toys() -> Figures:
    """9,999 toys of the mixture at each of 20 points: simulate, take an MDN's moments, and sort the statistics."""
    net, count = networks.Mdn(), 9999

    def at(theta: np.ndarray) -> np.ndarray:
        scale = np.where(RANDOM.random((count, 1), np.float32) < 0.5, np.float32(1), np.float32(0.1))
        x = torch.from_numpy(theta + scale * RANDOM.standard_normal((count, 2), np.float32))
        return np.sort(torch.cat([net.statistic(part, torch.from_numpy(theta)) for part in x.split(2048)]).numpy())

    return median_seconds(lambda: [at(theta) for theta in RANDOM.uniform(-3, 3, (20, 2)).astype(np.float32)], 15)


def calibration() -> Figures:
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.metrics import make_scorer, mean_pinball_loss
    from sklearn.model_selection import GridSearchCV

    rows = np.loadtxt(FOLDER / "statistics.csv", delimiter=",")
    trees = HistGradientBoostingRegressor(loss="quantile", quantile=0.95, max_iter=500, early_stopping=True)
    settings = {"max_depth": [1, 3, 6], "min_samples_leaf": [50, 300]}
    score = make_scorer(mean_pinball_loss, alpha=0.95, greater_is_better=False)
    return median_seconds(lambda: GridSearchCV(trees, settings, cv=3, scoring=score).fit(rows[:, :2], rows[:, 2]), 1)


def write_table() -> Figures:
    """Takes a path, whose name says whether to compress, and a number of rows."""
    import h5py

    path, rows = Path(sys.argv[3]), int(sys.argv[4])
    with h5py.File(path, "w") as file:
        for name, width in [("theta", 2), ("x", 28)]:
            array = file.create_dataset(name, (rows, width), "f8", compression="gzip" if path.stem == "gzip" else None)
            for first in range(0, rows, 1_000_000):
                array[first:first + 1_000_000] = RANDOM.normal(size=(1_000_000, width))
    return {}


def read_table() -> Figures:
    import h5py

    def once() -> float:
        with h5py.File(sys.argv[3]) as file:
            return seconds(lambda: (file["theta"][...], file["x"][...]))

    return {"seconds": statistics.median([once() for _ in range(6)][1:])}


def versions() -> Figures:
    import sklearn
    from threadpoolctl import threadpool_info

    kernels = {f"OpenBLAS {pool['version']} ({pool['architecture']})" for pool in threadpool_info() if pool["internal_api"] == "openblas"}
    if not kernels:
        sys.exit("The peers would run on the unoptimised reference BLAS. Install libopenblas0-openmp.")
    print(*kernels, file=sys.stderr)
    print(f"PyTorch {torch.__version__}, NumPy {np.__version__}, scikit-learn {sklearn.__version__}", file=sys.stderr)
    return {}


for name, value in globals()[WORK]().items():
    print(name, value)
