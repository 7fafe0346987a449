"""Images and masks as arrays: checks, conversions and measures."""

from typing import Any

import numpy as np

from pdba import checks
from pdba.checks import Array
from pdba.imaging import exact


def checked(image: Any, missing: Any) -> tuple[Array, Array]:
    """The same as `checked_real`, for the paper's problem, whose values lie in [0, 1]."""
    pixels, mask = checked_real(image, missing)
    if pixels.dtype.kind == "i":
        raise TypeError(
            f"image must hold floats in [0, 1] or unsigned integers, not {pixels.dtype}"
        )
    if not in_unit(pixels, mask):
        raise ValueError("a float image must lie in [0, 1] at its known pixels")
    return pixels, mask


def checked_real(image: Any, missing: Any) -> tuple[Array, Array]:
    """The image as an (H, W, C) view in its own type, and the mask as booleans."""
    pixels, mask = np.asarray(image), np.asarray(missing)
    if pixels.ndim not in (2, 3) or pixels.size == 0:
        raise ValueError(f"image must have shape (H, W) or (H, W, C), not {pixels.shape}")
    if pixels.dtype.kind not in "fiu":
        raise TypeError(f"image must hold floats or integers, not {pixels.dtype}")
    if mask.shape != pixels.shape[:2]:
        raise ValueError(f"the mask has shape {mask.shape}, but the image has {pixels.shape[:2]}")
    if mask.dtype.kind not in "biuf" or (mask.dtype.kind == "f" and np.isnan(mask).any()):
        raise ValueError("the mask must hold booleans or numbers, and no NaN")
    pixels, mask = np.atleast_3d(pixels), mask != 0
    if mask.all():
        raise ValueError("every pixel is missing, so there is nothing to inpaint from")
    if pixels.dtype.kind == "f" and not (np.isfinite(pixels).all(axis=2) | mask).all():
        raise ValueError("the image has NaN or infinity at a known pixel; add it to the mask")
    return pixels, mask


def in_unit(pixels: Array, missing: Array) -> bool:
    """Whether `to_unit` puts the known pixels in [0, 1]."""
    if pixels.dtype.kind != "f":
        return pixels.dtype.kind == "u"
    return bool((((pixels >= 0) & (pixels <= 1)).all(axis=2) | missing).all())


def to_unit(pixels: Array) -> Array:
    """Float64 in [0, 1], from floats or unsigned integers."""
    return (
        pixels / float(np.iinfo(pixels.dtype).max)
        if pixels.dtype.kind == "u"
        else pixels.astype(float)
    )


def from_unit(values: Array, dtype: np.dtype[Any]) -> Array:
    if dtype.kind == "u":
        values = np.clip(values, 0, 1) * float(np.iinfo(dtype).max)
    return rounded(values, dtype)


def rounded(values: Array, dtype: np.dtype[Any]) -> Array:
    if dtype.kind in "iu":  # as a float, the largest 64-bit integer is one too large
        values = np.minimum(np.rint(values), np.nextafter(np.iinfo(dtype).max + 1.0, 0))
    return values.astype(dtype)


def random_mask(shape: tuple[int, ...], kappa: float, seed: int = 0) -> Array:
    """Lose each pixel with probability `kappa`, in all channels at once.

    This is `default_rng(seed).random(shape) < kappa`, from the stream that NumPy never changes.
    """
    fraction = checks.number(kappa, "kappa", "[0, 1)")
    bits = np.random.PCG64(checks.count(seed, "seed")).random_raw(shape[:2])
    return (bits >> np.uint64(11)) / float(1 << 53) < fraction


def degrade(image: Array, missing: Array) -> Array:
    """The observation y: the image in [0, 1], black where it is missing."""
    observed = to_unit(image)
    observed[missing] = 0.0
    return observed


def gradient(image: Array) -> Array:
    """Forward differences, across then down, with zero at the far edge: shape (2, *image.shape)."""
    differences = np.zeros((2, *image.shape))
    differences[0, :, :-1] = np.diff(image, axis=1)
    differences[1, :-1] = np.diff(image, axis=0)
    return differences


def pixel_norms(field: Array) -> Array:
    """The Euclidean norm at each pixel of a (2, H, W, C) field."""
    return np.sqrt(exact.along(field[0] * field[0] + field[1] * field[1], axis=2))


def total_variation(image: Array) -> float:
    """The sum over pixels of the Euclidean norm of all their differences."""
    return exact.total(pixel_norms(gradient(np.atleast_3d(to_unit(image)))))


def snr(truth: Array, estimate: Array) -> float:
    """10 log₁₀(‖truth‖² / ‖truth - estimate‖²), in dB."""
    truth = to_unit(truth)
    error = truth - to_unit(estimate)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(10 * np.log10(np.divide(exact.dot(truth, truth), exact.dot(error, error))))


def duality_gap(image: Array, missing: Array, p: Array, v: Array) -> float:
    """A certified bound on (TV - least TV) / TV for any solver's (p, v), v shaped like ∇p.

    p is first made feasible. With v shrunk into the unit balls and q = L₂*v, TV(h) >= <q, h> for
    every h, and the least <q, h> over feasible h has a closed form.
    """
    y, p = np.atleast_3d(degrade(image, missing)), np.atleast_3d(p)
    v = v.reshape(2, *y.shape)
    across, down = v / np.maximum(pixel_norms(v), 1.0)[..., None]
    q = -np.diff(across[:, :-1], axis=1, prepend=0, append=0)
    q -= np.diff(down[:-1], axis=0, prepend=0, append=0)
    lower = exact.dot(q, y) + exact.total(np.minimum(q[missing], 0.0))
    upper = total_variation(np.where(missing[..., None], p.clip(0, 1), y))
    return float((upper - max(lower, 0.0)) / upper) if upper else 0.0
