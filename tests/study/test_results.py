"""The committed results: that they come back, and what is concluded from them."""

import hashlib
import re
import shutil
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pytest
import refresh
from scipy import stats

import pdba
from pdba.imaging.arrays import random_mask
from pdba.study import (
    atlas,
    claims,
    depth,
    load_image,
    load_results,
    peers,
    replication,
    run_case,
    tables,
)
from pdba.study.agreement import agreement
from pdba.study.case import summary
from pdba.study.families import instance
from pdba.study.grids import read_grid
from pdba.study.images import set_up
from pdba.study.paths import ROOT

PAPER = load_results("paper")


@pytest.mark.parametrize("name", [name for name in refresh.STUDIES if name != "comparison"])
def test_each_stored_study_is_its_whole_grid(name):
    results, grid = (
        load_results(name),
        pd.DataFrame(run.values for run in read_grid(name).runs).astype(str),
    )
    assert results.runs[grid.columns].astype(str).equals(grid)
    assert set(results.curves["run"]) == set(results.runs["run"])
    assert not results.failed


@pytest.mark.parametrize(
    ("study", "condition"),
    [
        ("paper", "memory == 'C0' and gamma == 1.5 and kappa == 0.6"),
        ("paper", "memory == 'C1' and gamma == 0.01 and kappa == 0.2"),
        ("paper", "memory == 'C1' and relaxation == 0.9"),
        ("paper", "memory == 'C2' and gamma == 1.5 and kappa == 0.9"),
        ("robustness", "memory == 'C3' and image == 'cat' and seed == 3"),
        ("grain", "memory == 'C1' and kappa == 0.9"),
        ("sharpen", "memory == 'C1' and gamma == 1.5 and kappa == 0.9"),
        ("atlas", "memory == 'C1' and gamma == 1 and mu == 3 and relaxation == 0.6 == kappa"),
    ],
)
def test_real_grid_points_come_back_bit_for_bit(study, condition):
    ((_, stored),) = load_results(study).runs.query(condition).iterrows()
    truth, missing = set_up(stored)
    options = stored[["memory", "gamma", "mu", "relaxation", "tol", "max_iter"]].to_dict()
    reference = pdba.inpaint(truth, missing, tol=1e-5).image
    case = run_case(truth, missing, sample=10_000, reference=reference, **options)
    found = summary(case, truth, missing)
    assert found.pop("snr") == pytest.approx(stored["snr"], rel=1e-14)  # a logarithm
    # Not every stored study has the columns that describe where the rule would have stopped.
    found = {
        key: found[key] for key in found if key in stored and key not in ("seconds", "stop_snr")
    }
    found = {
        key: value for key, value in found.items() if value is not None or pd.notna(stored[key])
    }
    assert "iterate_sha256" in found
    assert found == stored[list(found)].to_dict()


def test_every_stored_mask_comes_back():
    for study in ("paper", "robustness", "grain"):
        for run in load_results(study).runs.drop_duplicates("mask_sha256").itertuples():
            shape = load_image(run.image).shape
            missing = random_mask(shape, run.kappa, run.seed)
            assert hashlib.sha256(missing.tobytes()).hexdigest() == run.mask_sha256
            assert (
                missing == (np.random.default_rng(run.seed).random(shape[:2]) < run.kappa)
            ).all()


def test_runs_that_differ_from_the_stored_ones_are_named(tmp_path):
    folder = shutil.copytree(PAPER.folder, tmp_path / "fresh")
    assert agreement(folder) == ["74 of 74 runs equal the stored ones, bit for bit"]
    runs = pd.read_csv(folder / "runs.csv")
    runs.loc[3, "iterate_sha256"], runs.loc[4, "seed"] = "other", 99
    runs.to_csv(folder / "runs.csv", index=False)
    named, count = agreement(folder)
    assert named.startswith(f"DIFFERS {runs['run'][3]}")
    assert count.startswith("72 of 73 runs") and "1 more" in count


def test_a_depth_run_comes_back():
    runs = load_results("depth").runs
    stored = runs.query(
        "family == 'equalities' and size == 50 and method == '100' and steps == 'default'"
        " and seed == 0"
    )
    row, _ = depth.race(instance("equalities", 50), 100)
    assert row["iterations_to_1e-6"] == pytest.approx(stored["iterations_to_1e-6"].item(), rel=0.25)


@pytest.mark.parametrize("method", ["fejer", "chambolle-pock"])
def test_the_depth_studys_peers_reach_some_solution_but_not_the_nearest(method):
    case = instance("equalities", 20)
    *_, x = islice(depth.iterates(case, method), 3000)
    np.testing.assert_allclose(case.L @ x[:20], case.g.value, atol=1e-6)
    np.testing.assert_allclose(x, np.append(x[:20].clip(0, 1), np.zeros(12)), atol=1e-6)
    assert np.linalg.norm(x - case.nearest) > 0.1


def test_the_comparisons_snr_comes_back():
    truth, stored = load_image(), peers.answers(peers.load()).loc[0.2, "snr"]
    missing = random_mask(truth.shape, 0.2)
    for name, method in (
        ("scikit-image biharmonic", peers.biharmonic),
        ("OpenCV Telea", peers.telea),
    ):
        assert peers.arrays.snr(truth, method(truth, missing)) == pytest.approx(
            stored[name], abs=0.05
        )


def test_the_published_tables_are_reproduced():
    cells = tables.compare(PAPER)
    assert len(cells) == len(tables.published())
    c1 = cells.query("table <= 3 and memory == 'C1'")
    assert ((c1["itr"] - c1["itr_published"]).abs() <= 0.15).sum() >= 13
    c0 = cells.query("memory == 'C0'").dropna(subset="iterations_published")
    outside = c0[~(c0["iterations"] / c0["iterations_published"]).between(0.75, 1.25)]
    # The one mismatch, which the findings report: the rule fires early there, at a good picture.
    assert outside[["gamma", "kappa"]].to_numpy().tolist() == [[0.005, 0.8]]


def test_verdicts_follow_the_runs():
    def first_verdict(runs):
        table = claims.claims_table(replace(PAPER, runs=runs)).cells
        return dict(zip(table["no."], table["verdict"], strict=True)).get("1", "not tested")

    slow = PAPER.runs.assign(
        iterations=PAPER.runs["iterations"].where(PAPER.runs["memory"] != "C1", 10**5)
    )
    assert first_verdict(PAPER.runs) == "holds (15 of 15)"
    assert first_verdict(slow) == "does not hold (0 of 15)"
    for part in ("memory == 'C1'", "gamma == 100", "tol == 0", "memory == 'C0' and gamma == 0.003"):
        assert first_verdict(PAPER.runs.query(part)) == "not tested"


def test_intervals_against_scipy():
    ratios = np.array([0.4, 0.5, 0.45, 0.6, 0.42])
    runs = pd.DataFrame({"image": "a", "gamma": 1, "kappa": 0.2, "memory": "C1", "itr": ratios})
    (found,) = replication.itr_intervals(runs).itertuples()
    expected = np.exp(stats.ttest_1samp(np.log(ratios), 0).confidence_interval())
    np.testing.assert_allclose([found.low, found.high], expected)
    assert found.next_low < ratios.min() < ratios.max() < found.next_high


def test_equal_accuracy_on_curves_that_differ_only_in_speed():
    runs, n = (
        PAPER.runs.query("gamma == 1.5 and kappa == 0.2 and memory <= 'C1'"),
        np.arange(0, 1001, 100),
    )
    curves = pd.concat(
        pd.DataFrame(
            {
                "run": run,
                "n": n,
                "seconds": n * cost,
                "distance": 9000 - speed * n,
                "snr": speed * n,
                "gap": 1,
                "bound": 0,
            }
        )
        for run, speed, cost in zip(runs["run"], (1, 4), (1, 2), strict=True)
    )
    found = replication.at_equal_accuracy(replace(PAPER, runs=runs, curves=curves))
    assert found.to_numpy().tolist() == [["C1", "distance", 0.25, 0.5], ["C1", "snr", 0.25, 0.5]]


def test_the_findings_page_has_the_computed_claims():
    page = (ROOT / "docs/findings.md").read_text(encoding="utf-8")
    for row in claims.claims_table(PAPER).cells.to_numpy():
        assert f"| {' | '.join(row)} |" in page


def test_the_readme_has_the_computed_headline():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for phrase in re.findall(
        r"after [\d.]+ of the|\d+ of the 15|median [\d.]+", claims.answer(PAPER)
    ):
        assert phrase in readme


def test_the_atlas_compares_curves_that_differ_only_in_speed():
    results, n = load_results("atlas"), np.arange(0, 3001, 100)
    runs = results.runs.query("gamma == mu == 1 and relaxation == 1 and kappa == 0.2")
    runs = runs.assign(bound=[-3000.0, -6000.0])
    curves = pd.concat(
        pd.DataFrame(
            {
                "run": run,
                "n": n,
                "seconds": n,
                "bound": -speed * n,
                "gap": 0.5 / speed,
                "distance": np.where(n, 2 / speed, 8),
            }
        )
        for run, speed in zip(runs["run"], (1, 2), strict=True)
    )
    halved = replace(results, runs=runs, curves=curves)
    assert atlas.scores(halved)["distance"].tolist() == [0.25, 0.125]
    assert atlas.contests(halved)[["gap", "distance", "bound", "steps"]].to_numpy().tolist() == [
        [0.5] * 4
    ]
