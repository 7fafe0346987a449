"""Both inpainting cuts against a plain transcription of the paper."""

from itertools import islice, pairwise

import numpy as np
import pytest
import reference

import pdba
from pdba.imaging.arrays import random_mask
from pdba.imaging.model import paper_problem
from pdba.study import load_image, run_case
from pdba.study.case import measures


def picture(shape):
    return np.random.default_rng(1).random(shape), random_mask(shape, 0.4, seed=2)


@pytest.mark.parametrize("memory", ["C0", "C1", "C2", "C3"])
@pytest.mark.parametrize("shape", [(9, 7), (7, 11, 3), (1, 9, 3), (8, 1), (47, 53, 3)])
@pytest.mark.parametrize(
    ("gamma", "mu", "relaxation", "tau"),
    [(0.01, 0.01, 1, 0.5), (0.3, 0.07, 0.8, 0.2), (1.5, 4, 0.95, 0.9)],
)
def test_both_cuts_follow_the_paper(memory, shape, gamma, mu, relaxation, tau):
    image, missing = picture(shape)
    options = {"memory": memory, "gamma": gamma, "mu": mu, "relaxation": relaxation, "tau": tau}
    expected = [p for p, _ in islice(reference.iterates(image, missing, **options), 15)]
    generic = islice(pdba.iterate(*paper_problem(image, missing), **options), 1, 16)
    for p, state in zip(expected, generic, strict=True):
        assert np.abs(np.moveaxis(state.p, 0, 2).reshape(shape) - p).max() < 1e-9
    for count in (1, 2, 15):
        fused = run_case(image, missing, tol=0, max_iter=count, **options)
        assert fused.iterations == count
        assert np.abs(fused.image - expected[count - 1]).max() < 1e-9


def test_deep_memory_follows_the_generic_problem():
    image, missing = picture((9, 7, 3))
    options = {"memory": 6, "gamma": 0.2, "mu": 0.5, "tol": 0, "max_iter": 15}
    generic = pdba.solve(*paper_problem(image, missing), **options).p
    fused = run_case(image, missing, **options).image
    np.testing.assert_allclose(fused, np.moveaxis(generic, 0, 2), atol=1e-9)


def test_the_stop_is_two_small_steps_of_the_whole_point():
    image, missing = picture((9, 7, 3))
    points = [x for _, x in islice(reference.iterates(image, missing, "C1", 0.5, 0.5), 40)]
    small = [np.linalg.norm(b - a) / (1 + np.linalg.norm(a)) < 0.1 for a, b in pairwise(points)]
    expected = next(n for n, pair in enumerate(pairwise(small), start=3) if all(pair))
    case = run_case(image, missing, memory="C1", gamma=0.5, tol=0.1)
    assert (case.iterations, case.status) == (expected, "small_steps")


@pytest.mark.parametrize("memory", ["C0", "C1"])
@pytest.mark.parametrize(("gamma", "relaxation"), [(0.003, 1), (0.005, 0.8)])
def test_the_published_premature_stops(memory, gamma, relaxation):
    truth = load_image()
    missing = random_mask(truth.shape, 0.2)
    case = run_case(truth, missing, memory=memory, gamma=gamma, relaxation=relaxation)
    assert case.iterations == 2


def test_values_under_the_mask_and_the_pixel_type_do_not_matter():
    missing = random_mask((9, 7), 0.4)
    pixels = np.random.default_rng(0).integers(0, 256, (9, 7, 3), dtype=np.uint8)
    spoilt = np.asfortranarray(np.where(missing[..., None], np.nan, pixels / 255))
    expected = run_case(pixels, missing, tol=0, max_iter=20).image
    np.testing.assert_array_equal(run_case(spoilt, missing, tol=0, max_iter=20).image, expected)


def test_the_tables_measures_by_hand():
    p = np.array([[0.7, 1.0], [0.3, 1.0]])
    missing = np.array([[False, True], [True, False]])
    expected = {
        "snr": 10 * np.log10(4 / 0.58),
        "tv": 0.74**0.5,
        "true_tv": 0.5 + 0.7,
        "residual": 0.3 / (0.8 * 4),
        "printed_residual": 0.3 / 2,
    }
    assert measures(np.ones((2, 2)), missing, p) == pytest.approx(expected)
