"""`pdba inpaint`: from a picture file and a mask file to a filled picture file."""

import argparse
import sys

from pdba import checks
from pdba.imaging import arrays, files, masks


def inpaint_file(options: argparse.Namespace, kappa: float) -> int:
    """The exit status. `kappa` is the fraction of pixels to lose at random."""
    checks.number(options.tol, "--tol", "[1e-12, 1]")
    if options.mask is None and options.drop is None:
        raise ValueError("give a MASK, or --drop FRACTION to lose pixels at random")
    picture = files.read_picture(options.image)
    files.output_format(options.out, picture)
    inputs = [path for path in (options.image, options.mask) if path and path.exists()]
    if options.out.exists() and any(map(options.out.samefile, inputs)) and not options.overwrite:
        raise ValueError(f"{options.out} is an input; add --overwrite to replace it")
    missing = _missing(options, kappa, picture.pixels.shape[:2])
    arrays.checked(picture.pixels, missing)
    print(f"{missing.mean():.2%} of the pixels are missing")

    from pdba.imaging.inpainting import inpaint

    large = missing.size > 10**6
    result = inpaint(
        picture.pixels, missing, tol=options.tol, progress=large or sys.stderr.isatty()
    )
    if missing.any():
        print(f"duality gap {result.gap:.1e} after {result.iterations} iterations")
    else:
        print("the mask is empty, so the picture is unchanged")
    if options.drop is not None:
        print(f"SNR {arrays.snr(picture.pixels, result.image):.2f} dB")
    for note in files.write_picture(options.out, picture, result.image):
        print(note)
    if not result.converged:
        print(
            "pdba: the iteration cap came before --tol; the best picture is saved", file=sys.stderr
        )
    print(options.out)
    return 0 if result.converged else 1


def _missing(options: argparse.Namespace, kappa: float, shape: tuple[int, ...]) -> checks.Array:
    missing = arrays.random_mask(shape, kappa, options.seed)
    if options.mask is not None:
        marked, notes = masks.read_mask(options.mask, shape, invert=options.invert_mask)
        missing |= marked
        print("\n".join(notes))
    elif options.invert_mask:
        raise ValueError("--invert-mask needs a MASK")
    return masks.dilate(missing, checks.count(options.dilate, "--dilate"))
