"""The study and the explorer see a file as a viewer shows it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from pdba.study import load_image, records
from pdba.study.images import from_upload

TRUTH = load_image(stride=4)
RGB = np.uint8(np.rint(255 * TRUTH))
GREY = np.arange(256, dtype=np.uint8).reshape(16, 16)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def upload(name, side=256):
    return from_upload(Path(name).read_bytes(), name, side)


@pytest.mark.parametrize(
    ("stored", "options", "shown"),
    [
        (np.dstack([~RGB, 0 * RGB[..., 0] + 51]), {"photometric": "separated"}, 0.8 * TRUTH),
        (np.dstack([RGB, RGB[..., 0]]), {"photometric": "rgb", "extrasamples": [0]}, TRUTH),
        (np.uint16(RGB) * 257, {}, TRUTH),
        (~(np.uint16(GREY) * 257), {"photometric": "miniswhite"}, GREY / 255),
        (GREY * 3.5 - 100, {}, GREY / 255),
        (np.int16(GREY) - 50, {}, GREY / 255),
        (np.float32(GREY / 510), {}, GREY / 510),
    ],
    ids=["CMYK", "four bands", "16 bits", "white is zero", "metres", "signed", "unit floats"],
)
def test_both_show_true_colours(stored, options, shown):
    tifffile.imwrite("in.tif", stored, **options)
    np.testing.assert_allclose(load_image("in.tif"), shown, atol=1e-7)
    np.testing.assert_allclose(upload("in.tif"), shown, atol=0.51 / 255)


def test_an_upload_is_reduced_and_survives_a_png():
    Image.fromarray(RGB).convert("CMYK").resize((1000, 400)).save("in.jpg", quality=95)
    small = upload("in.jpg", 50)
    assert small.shape == (20, 50, 3)
    np.testing.assert_allclose(small.mean(axis=(0, 1)), TRUTH.mean(axis=(0, 1)), atol=0.01)
    Path("small.png").write_bytes(records.to_png(small))
    np.testing.assert_array_equal(load_image("small.png"), small)


def test_an_upload_of_twelve_bits_in_sixteen_is_not_black():
    tifffile.imwrite("in.tif", np.uint16(GREY) * 16)
    np.testing.assert_array_equal(upload("in.tif"), GREY / 255)


def test_a_study_refuses_nan_and_an_upload_shows_it_black():
    tifffile.imwrite("in.tif", np.where(GREY == 9, np.nan, GREY - 5.0))
    with pytest.raises(ValueError, match="NaN"):
        load_image("in.tif")
    np.testing.assert_array_equal(upload("in.tif"), np.where(GREY == 9, 0, GREY / 255))


def test_a_browser_needs_only_pillow():
    for name in ("in.png", "in.jpg", "in.tif"):
        Image.fromarray(RGB).save(name)
    script = """
import sys
sys.modules.update(dict.fromkeys(["tifffile", "imagecodecs", "tqdm", "numba", "psutil"]))
import pdba
from pdba.study.images import from_upload
for name in ("in.png", "in.jpg", "in.tif"):
    small = from_upload(open(name, "rb").read(), name, 8)
    print(pdba.inpaint(small, small[..., 0] > small[..., 0].mean()).converged)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.split() == ["True", "True"]
    assert "cannot read in.tif: TIFF needs the package tifffile" in result.stderr.splitlines()[-1]
