"""`pdba.inpaint` against CVXPY, on many types of pixel and shapes of hole."""

import cvxpy as cp
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from problems import optimum

import pdba
from pdba.imaging import arrays
from pdba.imaging.model import gradient_matrix
from pdba.study import load_image, peers, run_case


def least_tv(image, missing):
    planes = np.moveaxis(np.atleast_3d(image), 2, 0)
    p = cp.Variable(planes.size)
    known = np.broadcast_to(~missing, planes.shape).ravel()
    differences = cp.reshape(gradient_matrix(*planes.shape) @ p, (2 * len(planes), -1), order="C")
    constraints = [p[known] == planes.ravel()[known], p >= 0, p <= 1]
    return optimum(cp.sum(cp.norm(differences, axis=0)), constraints)


@pytest.mark.parametrize("shape", [(13, 11), (12, 15, 3), (1, 14), (14, 1, 3)])
@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-7])
def test_the_gap_is_a_true_bound(shape, tol):
    image = np.random.default_rng(0).random(shape)
    missing = arrays.random_mask(shape, 0.4)
    missing[:3, :3] = missing[-2:, -2:] = True
    result = pdba.inpaint(image, missing, tol=tol)
    tv = arrays.total_variation(result.image)
    assert result.converged
    assert -1e-8 <= (tv - least_tv(image, missing)) / tv <= result.gap + 1e-8
    assert result.gap <= tol


def test_the_peers_certificate_is_a_true_bound_and_closes():
    image = load_image(stride=16)
    missing = arrays.random_mask(image.shape, 0.5)
    gaps = []
    best = least_tv(image, missing)

    def watch(p, v):
        tv = arrays.total_variation(p)
        gaps.append(arrays.duality_gap(image, missing, p, v))
        assert (tv - best) / tv <= gaps[-1] + 1e-8

    peers.primal_dual(image, missing, 0.03, 400, watch)
    assert gaps[-1] < 1e-4


@pytest.mark.parametrize(
    "dtype", [np.uint8, np.uint16, ">u2", np.uint32, np.float16, np.float32, np.float64]
)
def test_known_pixels_come_back_bit_for_bit(dtype):
    image = arrays.from_unit(load_image(stride=8), np.dtype(dtype))
    missing = arrays.random_mask(image.shape, 0.3)
    before = image.copy()
    result = pdba.inpaint(image, missing).image
    assert result.dtype == image.dtype
    assert result[~missing].tobytes() == image[~missing].tobytes()
    assert arrays.snr(image, result) > 15
    np.testing.assert_array_equal(image, before)


@pytest.mark.parametrize(
    ("dtype", "scale", "offset"),
    [
        (float, 3500, -400),
        (float, 1e-3, 1e6),
        (float, 1e-200, -1e-200),
        (float, 1e-60, 0),
        (float, 1.7e308, -1e308),
        (np.float32, 3e38, 0),
        (np.int32, 10**9, -(10**9)),
        (np.int64, 10**12, 10**18),
        (">i4", 10**7, 0),
        (np.uint64, 10**9, 2**63),
    ],
)
def test_any_real_values_get_the_least_tv_in_their_own_units(dtype, scale, offset):
    unit = np.random.default_rng(1).random((12, 15, 2))
    missing = arrays.random_mask(unit.shape, 0.4)
    image = (unit * scale + offset).astype(dtype)
    result = pdba.inpaint(image, missing, tol=1e-5)
    assert result.converged
    assert result.image.dtype == image.dtype
    assert result.image[~missing].tobytes() == image[~missing].tobytes()
    tv = arrays.total_variation((result.image.astype(float) - offset) / scale)
    assert tv == pytest.approx(least_tv(unit, missing), rel=2e-5)


@pytest.mark.parametrize("dtype", [np.int8, np.int64, np.uint64])
def test_the_ends_of_an_integer_type_do_not_wrap(dtype):
    for end in (np.iinfo(dtype).min, np.iinfo(dtype).max):
        filled = pdba.inpaint(np.full((3, 3), end, dtype), np.eye(3)).image
        np.testing.assert_allclose(filled.astype(float), float(end), rtol=1e-15)


def test_a_far_outlier_costs_no_precision():
    heights = np.float32(100 + np.arange(20) // 10 * np.ones((20, 1)))
    missing = np.zeros(heights.shape, bool)
    missing[8:11, 5:15] = True
    heights[0, 0] = np.finfo(np.float32).min
    np.testing.assert_allclose(pdba.inpaint(heights, missing).image[9, [5, 14]], [100, 101], 1e-4)


@pytest.mark.parametrize("image", [np.full((3, 3), 255.0), np.ones((3, 3), int)])
def test_the_papers_problem_still_needs_unit_values(image):
    with pytest.raises((ValueError, TypeError), match=r"\[0, 1\]"):
        run_case(image, np.eye(3))


def test_values_under_the_mask_never_matter():
    image = load_image(stride=8)
    missing = arrays.random_mask(image.shape, 0.7)
    results = [
        pdba.inpaint(np.where(missing[..., None], junk, image), 255 * missing).image
        for junk in (0, np.nan, np.inf, -7)
    ]
    for other in results[1:]:
        np.testing.assert_array_equal(other, results[0])


@pytest.mark.parametrize(
    "draw",
    [
        lambda pen: [pen.line((0, k, 128, 120 - 2 * k), 1, 3) for k in range(0, 120, 25)],
        lambda pen: pen.text((2, 2), "Some words\nover the\nfruit", 1, ImageFont.load_default(24)),
        lambda pen: pen.rectangle((35, 30, 95, 90), 1),
        lambda pen: pen.rectangle((0, 0, 40, 40), 1),
    ],
    ids=["scratches", "text", "hole", "corner"],
)
def test_other_shapes_of_hole_converge(draw):
    mask = Image.new("1", (128, 120))
    draw(ImageDraw.Draw(mask))
    assert pdba.inpaint(load_image(stride=2), np.asarray(mask)).gap <= 1e-4


def test_a_small_hole_in_a_busy_picture_is_still_filled_well():
    image = np.random.default_rng(0).random((300, 300))
    image[100:130, 100:130] = np.arange(30) >= 15
    missing = np.zeros(image.shape, bool)
    missing[113:117, 105:125] = True
    error = np.abs(pdba.inpaint(image, missing, tol=1e-3).image - image)
    assert error[114:116, [106, 123]].max() < 0.02


def test_flat_faint_and_whole_pictures():
    missing = arrays.random_mask((9, 9), 0.5)
    flat = pdba.inpaint(np.full((9, 9), 0.3), missing)
    assert (flat.image == 0.3).all()
    assert flat.gap == 0
    assert pdba.inpaint(0.5 + 1e-9 * np.random.default_rng(0).random((9, 9)), missing).converged
    assert pdba.inpaint(np.eye(3), np.zeros((3, 3))).image.tolist() == np.eye(3).tolist()


@pytest.mark.parametrize(
    ("image", "missing", "message"),
    [
        (np.ones((3, 3)), np.ones((3, 3)), "every pixel"),
        (np.ones((3, 3)), np.eye(4), r"shape \(4, 4\)"),
        (np.full((3, 3), np.inf), np.eye(3), "infinity"),
        (np.full((3, 3), np.nan), np.eye(3), "NaN"),
        (np.ones((3, 3), complex), np.eye(3), "floats or integers"),
        (np.ones(3), np.ones(3), "shape"),
    ],
)
def test_bad_input(image, missing, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pdba.inpaint(image, missing)
