"""Speed, as ratios within one run: `make benchmark`. Not a test; keep the machine idle."""

import asyncio
import io
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
import zipfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from subprocess import DEVNULL, PIPE

import numpy as np
import psutil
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


def sweep(grid, folder, jobs):
    """Runs a grid. Returns when each run ended, and the servers' memory at those times."""
    (folder / "my.yml").write_text(grid)
    command = [
        sys.executable,
        "-m",
        "pdba",
        "reproduce",
        "--grid=my.yml",
        "--out=out",
        f"--jobs={jobs}",
    ]
    memory = []
    with subprocess.Popen(command, cwd=folder, stdout=DEVNULL, stderr=DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                caller = psutil.Process(process.pid)
                memory.append(
                    (
                        time.time(),
                        sum(one.memory_info().rss for one in [caller, *caller.children()]),
                    )
                )
            time.sleep(1)
    assert process.returncode == 0
    ends = np.sort([path.stat().st_mtime for path in folder.glob("out/runs/*.json")])
    return ends, np.interp(ends, *np.transpose(memory))


def runner():
    with tempfile.TemporaryDirectory() as scratch:
        by_hand = [sys.executable, "-m", "papermill", ROOT / "notebooks/run.ipynb", "by-hand.ipynb"]
        by_hand += ["-p", "stride", "8", "-p", "max_iter", "50"]
        run = partial(subprocess.run, by_hand, cwd=scratch, check=True, capture_output=True)
        seconds = peers.timed(run)[1]
        ends, _ = sweep(f"stride: 8\nmax_iter: 50\nseed: {list(range(21))}", Path(scratch), 1)
    further = (ends[-1] - ends[0]) / 20
    print(f"a further tiny run: {further:.2f} s")
    print(f"  {further / seconds:.2f} of papermill by hand (target: at most 0.2)")


def thousand():
    """Takes five minutes, so it runs only when named."""
    with tempfile.TemporaryDirectory() as scratch:
        ends, memory = sweep(
            f"stride: 8\nmax_iter: 50\nseed: {list(range(1000))}", Path(scratch), 2
        )
        records = sorted(
            Path(scratch).glob("out/runs/*.json"), key=lambda path: path.stat().st_mtime
        )
        disk = [
            sum(file.stat().st_size for file in Path(scratch).glob(f"out/*/{one.stem}.*"))
            for one in records
        ]
    print("the last 100 of 1,000 runs, over the first 100:")
    print(f"  time {(ends[-1] - ends[-100]) / (ends[99] - ends[0]):.2f}", end=", ")
    print(f"disk {sum(disk[-100:]) / sum(disk[:100]):.2f}, memory {memory[-10] / memory[99]:.2f}")
    print(f"  {np.mean(disk) / 1e3:.0f} kB a run")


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
    async def moves():
        panel = InpaintingExplorer()
        panel.wait()
        caption = panel.gallery.captions["C1"]
        for kappa in np.linspace(0.2, 0.8, 11):  # each move lands in the middle of a run
            due = time.perf_counter() + (pause := next(pauses))
            await asyncio.sleep(pause)  # and waits, as a slider's message does, for the loop
            before, panel.sliders["kappa"].value = caption.value, kappa
            while caption.value == before or "dB" not in caption.value:
                await asyncio.sleep(0.002)
            waits.append(time.perf_counter() - due)

    waits, pauses = [], iter(np.linspace(0.1, 1.1, 11))
    asyncio.run(moves())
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
    usual = (iteration, runner, inpainting, scaling, explorer, photo)
    parts = {part.__name__: part for part in (*usual, thousand)}
    for part in [parts[name] for name in sys.argv[1:]] or usual:
        part()
