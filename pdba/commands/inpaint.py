"""`pdba inpaint`: from a picture file and a mask file to a filled picture file."""

import argparse
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt

from pdba import checks
from pdba.checks import Array
from pdba.imaging import arrays
from pdba.pictures import Output, Picture, masks, read_picture

SIDECARS = ("tfw", "jgw", "pgw", "wld", "prj", "aux.xml", "xmp")  # georeference and metadata


def inpaint_file(options: argparse.Namespace, kappa: float) -> int:
    """The exit status. `kappa` is the fraction of pixels to lose at random."""
    checks.number(options.tol, "--tol", "[1e-12, 1]")
    if options.mask is None and options.drop is None:
        raise ValueError("give a MASK, or --drop FRACTION to lose pixels at random")
    original = read_picture(options.image)
    output = Output(options.out, original)
    inputs = [path for path in (options.image, options.mask) if path and path.exists()]
    if options.out.exists() and any(map(options.out.samefile, inputs)) and not options.overwrite:
        raise ValueError(f"{options.out} is an input; add --overwrite to replace it")
    missing = _missing(options, kappa, original)
    pixels, voids = output.picture.pixels, original.voids()
    kept_voids = voids & ~missing[..., None]
    known = _with_stand_ins(pixels, kept_voids, missing)
    arrays.checked_real(known, missing)
    output.check_folder()
    print(f"{missing.mean():.2%} of the pixels are missing")
    for note in (*_notes(options.image, original, missing, kept_voids), *output.notes):
        print(note)

    from pdba.imaging.inpainting import inpaint

    large = missing.size > 10**6
    result = inpaint(known, missing, tol=options.tol, progress=large or sys.stderr.isatty())
    result.image[kept_voids] = pixels[kept_voids]
    if missing.any():
        print(f"duality gap {result.gap:.1e} after {result.iterations} iterations")
    else:
        print("the mask is empty, so the picture is unchanged")
    if options.drop is not None:
        truth, estimate = (np.where(voids, 0, one) for one in (pixels, result.image))
        print(f"SNR {arrays.snr(truth, estimate):.2f} dB")
    output.write(result.image, missing)
    if not result.converged:
        print(
            "pdba: the iteration cap came before --tol; the best picture is saved", file=sys.stderr
        )
    print(options.out)
    return 0 if result.converged else 1


def _missing(options: argparse.Namespace, kappa: float, picture: Picture) -> Array:
    missing = arrays.random_mask(picture.pixels.shape, kappa, options.seed)
    if options.mask is not None:
        marked, notes = masks.read_mask(options.mask, picture, invert=options.invert_mask)
        missing |= marked
        print("\n".join(notes))
    elif options.invert_mask:
        raise ValueError("--invert-mask needs a MASK")
    return masks.dilate(missing, checks.count(options.dilate, "--dilate"))


def _with_stand_ins(pixels: Array, voids: Array, missing: Array) -> Array:
    """Each void at its nearest known value, so that a -9999 beside a hole does not leak into it."""
    known = pixels.copy() if voids.any() else pixels
    for band in np.flatnonzero(voids.any(axis=(0, 1))):
        unknown = voids[..., band] | missing
        if unknown.all():
            raise ValueError(f"band {band + 1} has no data outside the mask to inpaint from")
        nearest = distance_transform_edt(unknown, return_distances=False, return_indices=True)
        known[..., band] = pixels[..., band][tuple(nearest)]
    return known


def _notes(path: Path, picture: Picture, missing: Array, voids: Array) -> Iterator[str]:
    beside = {f"{stem}.{end}" for stem in (path.name, path.stem) for end in SIDECARS}
    if names := sorted(name for name in beside if os.access(path.with_name(name), os.F_OK)):
        yield f"not copied from beside the picture: {', '.join(names)}"
    if count := np.count_nonzero(voids.any(axis=2)):
        yield f"{count:,} pixels outside the mask hold no data, and stay so"
    alpha = picture.alpha
    if alpha is not None and (count := np.count_nonzero(alpha[missing] < picture.white)):
        yield f"{count:,} filled pixels stay transparent, wholly or partly, since alpha is kept"
