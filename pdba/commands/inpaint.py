"""`pdba inpaint`: from a picture file and a mask file to a filled picture file."""

import os
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt, maximum_filter

from pdba import checks
from pdba.checks import Array
from pdba.imaging import arrays
from pdba.pictures.masks import read_mask
from pdba.pictures.output import Output
from pdba.pictures.picture import Picture
from pdba.pictures.reading import read_picture

# The suffixes of files that hold a picture's georeference or metadata beside it.
SIDECARS = ("tfw", "jgw", "pgw", "wld", "prj", "aux.xml", "xmp")
MANY_PIXELS = 1_000_000  # a larger picture shows its progress even in a log


def inpaint_file(options: Namespace, kappa: float) -> int:
    """Run the command, and return its exit status. `kappa` is the fraction that --drop gives."""
    # Whatever can be refused is refused before the solve.
    checks.number(options.tol, "--tol", "[1e-12, 1]")
    if options.mask is None and options.drop is None:
        raise ValueError("give a MASK, or --drop FRACTION to lose pixels at random")
    original = read_picture(options.image)
    output = Output(options.out, original)
    _protect_inputs(options)
    missing = _missing(options, kappa, original)
    pixels = output.picture.pixels
    voids = original.voids()
    kept_voids = voids & ~missing[..., None]
    known = _with_stand_ins(pixels, kept_voids, missing)
    arrays.checked_real(known, missing)
    output.check_folder()
    _print_notes(options.image, original, missing, kept_voids)
    for note in output.notes:
        print(note)

    from pdba.imaging.inpainting import inpaint  # it is slow to load

    progress = missing.size > MANY_PIXELS or sys.stderr.isatty()
    result = inpaint(known, missing, tol=options.tol, progress=progress)
    result.image[kept_voids] = pixels[kept_voids]
    if missing.any():
        print(f"duality gap {result.gap:.1e} after {result.iterations} iterations")
    else:
        print("the mask is empty, so the picture is unchanged")
    if options.drop is not None:
        snr = arrays.snr(np.where(voids, 0, pixels), np.where(voids, 0, result.image))
        print(f"SNR {snr:.2f} dB")
    output.write(result.image, missing)
    if not result.converged:
        print(
            "pdba: the iteration cap came before --tol; the best picture is saved", file=sys.stderr
        )
    print(options.out)
    return 0 if result.converged else 1


def _protect_inputs(options: Namespace) -> None:
    if options.out.exists() and not options.overwrite:
        for path in (options.image, options.mask):
            if path and path.exists() and path.samefile(options.out):
                raise ValueError(f"{options.out} is an input; add --overwrite to replace it")


def _missing(options: Namespace, kappa: float, picture: Picture) -> Array:
    """The pixels to fill: the random ones and the mask's, grown by --dilate."""
    missing = arrays.random_mask(picture.shape, kappa, options.seed)
    if options.mask:
        marked, notes = read_mask(options.mask, picture, invert=options.invert_mask)
        missing |= marked
        print("\n".join(notes))
    elif options.invert_mask:
        raise ValueError("--invert-mask needs a MASK")
    radius = min(checks.count(options.dilate, "--dilate"), max(picture.shape))
    return maximum_filter(missing, size=2 * radius + 1)


def _with_stand_ins(pixels: Array, voids: Array, missing: Array) -> Array:
    """Each void at its nearest known value, so that a -9999 beside a hole does not leak into it."""
    known = pixels.copy() if voids.any() else pixels
    for band in np.flatnonzero(voids.any(axis=(0, 1))):
        unknown = voids[..., band] | missing
        if unknown.all():
            raise ValueError(f"band {band + 1} has no data outside the mask to inpaint from")
        rows, columns = distance_transform_edt(unknown, return_distances=False, return_indices=True)
        known[..., band] = pixels[rows, columns, band]
    return known


def _print_notes(path: Path, picture: Picture, missing: Array, voids: Array) -> None:
    print(f"{missing.mean():.2%} of the pixels are missing")
    candidates = {f"{stem}.{suffix}" for stem in (path.name, path.stem) for suffix in SIDECARS}
    sidecars = [name for name in candidates if os.access(path.with_name(name), os.F_OK)]
    if sidecars:
        print(f"not copied from beside the picture: {', '.join(sorted(sidecars))}")
    if count := voids.any(axis=2).sum():
        print(f"{count:,} pixels outside the mask hold no data, and stay so")
    if count := (picture.opacity[missing] < picture.white).sum():
        print(f"{count:,} filled pixels stay transparent, wholly or partly, since alpha is kept")
