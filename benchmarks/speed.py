"""Speed, as ratios within one run: `make benchmark`. Not a test; keep the machine idle."""

import io
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import threading
import time
import timeit
import tracemalloc
import zipfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from subprocess import PIPE

import numpy as np
import reference
from PIL import Image, ImageDraw

import pdba
from pdba import cli
from pdba.imaging.arrays import random_mask
from pdba.study import load_image, peers
from pdba.study.paths import ROOT
from pdba.study.widgets.inpainting import InpaintingExplorer

RELEASE = "e0b7007"


def interleaved(rounds, **tasks):
    """Median seconds a call. The tasks take turns, so that drift in the machine hits all alike."""
    seconds = {name: [] for name in tasks}
    for _ in range(rounds):
        for name, (function, calls) in tasks.items():
            function()
            start = time.perf_counter()
            for _ in range(calls):
                function()
            seconds[name].append((time.perf_counter() - start) / calls)
    return {name: float(np.median(values)) for name, values in seconds.items()}


# One contender in a process of its own: for each line that it reads, it times 100 iterations.
STEPPER = """
import sys, time
from pdba.imaging.arrays import random_mask
from pdba.study import load_image, run_case
truth = load_image()
for _ in sys.stdin:
    curves = run_case(truth, random_mask(truth.shape, 0.2), tol=0, max_iter=150, sample=50).curves
    print((curves["seconds"].iloc[-1] - curves["seconds"].iloc[1]) / 100, flush=True)
"""


def iteration():
    """Against the first release, which comes from git history, and the plain transcription."""
    truth = load_image()
    plain = reference.iterates(truth, random_mask(truth.shape, 0.2), "C1", 0.01, 0.01)
    with tempfile.TemporaryDirectory() as released, ExitStack() as stack:
        archive = subprocess.check_output(["git", "archive", "--format=zip", RELEASE], cwd=ROOT)
        zipfile.ZipFile(io.BytesIO(archive)).extractall(released)
        command, pipes = [sys.executable, "-c", STEPPER], dict.fromkeys(("stdin", "stdout"), PIPE)
        steppers = [
            stack.enter_context(subprocess.Popen(command, cwd=folder, text=True, **pipes))
            for folder in (ROOT, released)
        ]
        rounds = []
        for _ in range(40):
            rounds.append([])
            for stepper in steppers:
                print(file=stepper.stdin, flush=True)
                rounds[-1].append(float(stepper.stdout.readline()))
            rounds[-1].append(timeit.timeit(partial(next, plain), number=2) / 2)
    today, before, transcription = np.array(rounds).T
    print(f"C1 iteration: {1e3 * np.median(today):.2f} ms")
    print(f"  {np.median(before / today):.2f} times faster than {RELEASE} (target: at least 1.25)")
    print(f"  {np.median(transcription / today):.0f} times faster than plain NumPy")


def inpainting():
    truth = load_image()
    for kappa in (0.2, 0.8):
        missing = random_mask(truth.shape, kappa)
        tau, gaps = peers.tuned_primal_dual(truth, missing)
        theirs = partial(peers.primal_dual, truth, missing, tau, 10 * len(gaps))
        t = interleaved(7, ours=(partial(pdba.inpaint, truth, missing), 3), theirs=(theirs, 1))
        print(f"inpaint, kappa = {kappa}: {t['ours']:.3f} s to a 1e-4 gap")
        print(
            f"  {t['theirs'] / t['ours']:.1f} times faster than PrimalDual (target: at least 10), "
            f"which took {10 * len(gaps)} steps with tau = {tau}"
        )


def scaling():
    costs = []
    for tiles in ((1, 1, 1), (2, 5, 1)):
        truth = np.tile(load_image(), tiles)
        missing = random_mask(truth.shape, 0.8)
        result, seconds = peers.timed(partial(pdba.inpaint, truth, missing))
        tracemalloc.start()
        pdba.inpaint(truth, missing)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        costs.append(np.array([seconds / result.iterations, peak]))
    print(
        "ten times the pixels: inpaint takes {:.1f} times the time per iteration".format(
            *costs[1] / costs[0]
        )
    )
    print(f"  and {costs[1][1] / costs[0][1]:.1f} times the memory")


def explorer():
    panel, shown, waits = InpaintingExplorer(), threading.Event(), []
    panel.pictures["degraded"].observe(lambda _: shown.clear(), "value")
    panel.pictures["C1"].observe(lambda _: shown.set(), "value")
    for kappa in np.linspace(0.2, 0.8, 11):  # each move lands in the middle of a run
        time.sleep(0.7)
        before, start = panel.pictures["degraded"].value, time.perf_counter()
        panel.sliders["kappa"].value = kappa
        while panel.pictures["degraded"].value == before:
            time.sleep(0.002)
        shown.wait()
        waits.append(time.perf_counter() - start)
    panel.wait()
    print(f"explorer: a picture after {np.median(waits[1:]):.2f} s, at most {max(waits[1:]):.2f} s")


def inpaint_and_report_peak(arguments):
    assert cli.main(arguments) == 0
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def photo():
    random, mask = np.random.default_rng(0), Image.new("L", (4000, 3000))
    for _ in range(60):
        ImageDraw.Draw(mask).line((random.random(4) * np.tile(mask.size, 2)).tolist(), 255, 5)
    picture = Image.fromarray(np.tile(np.uint8(255 * load_image()), (13, 16, 1))[:3000, :4000])
    with tempfile.TemporaryDirectory() as folder:
        names = [str(Path(folder, name)) for name in ("photo.jpg", "mask.png", "out.jpg")]
        picture.save(names[0], quality=95)
        mask.save(names[1])
        start = time.perf_counter()
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            peak = pool.submit(
                inpaint_and_report_peak, ["inpaint", *names[:2], "-o", names[2]]
            ).result()
    print(
        f"12 megapixels with scratches: {time.perf_counter() - start:.0f} s and {peak / 1e9:.2f} GB"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (iteration, inpainting, scaling, explorer, photo)}
    for name in sys.argv[1:] or parts:
        parts[name]()
