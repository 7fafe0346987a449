"""`pdba inpaint` on files as people save them."""

import struct
import zlib
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image, ImageCms

from pdba.cli import main
from pdba.imaging import arrays
from pdba.imaging.masks import read_mask
from pdba.study import load_image

RGB = arrays.from_unit(load_image(stride=4), np.dtype(np.uint8))
HOLE = np.zeros(RGB.shape[:2], bool)
HOLE[:9, :13] = HOLE[30:33, 5:50] = True
WHITE = np.uint8(255) * HOLE


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(RGB).save("in.png")
    Image.fromarray(WHITE).save("mask.png")


def inpaint(*arguments):
    return main(["inpaint", *arguments])


def pixels(name, mode=None):
    with Image.open(name) as image:
        return np.asarray(image.convert(mode))


def coloured(colour):
    return Image.fromarray(HOLE[..., None] * np.array(colour, np.uint8))


def palette():
    image = Image.fromarray(np.uint8(~HOLE))
    image.putpalette([0, 200, 0, 0, 0, 0])
    return image


def layer(colour):
    return Image.fromarray(np.dstack([np.full(RGB.shape, colour, np.uint8), WHITE]))


MASKS = {
    "boolean.png": lambda: Image.fromarray(HOLE),
    "zero-one.png": lambda: Image.fromarray(np.uint8(HOLE)),
    "labels.png": lambda: Image.fromarray(np.uint8(HOLE * np.where(np.arange(64) < 9, 1, 200))),
    "deep.png": lambda: Image.fromarray(np.uint16(HOLE)),
    "float.tif": lambda: Image.fromarray(np.float32(HOLE)),
    "palette.png": palette,
    "palette.gif": palette,
    "blue.bmp": lambda: coloured((0, 0, 255)),
    "opaque.png": lambda: coloured((255, 0, 0)).convert("RGBA"),
    "black-on-clear.png": lambda: layer(0),
    "white-on-clear.png": lambda: layer(255),
    "white.jpg": lambda: Image.fromarray(WHITE),
    "red.jpg": lambda: coloured((255, 0, 0)),
    "blue.jpg": lambda: coloured((0, 0, 255)),
    "lossy.webp": lambda: Image.fromarray(WHITE),
}


@pytest.mark.parametrize("name", MASKS)
def test_every_kind_of_mask_means_the_same(name):
    MASKS[name]().save(name)
    missing, notes = read_mask(name, HOLE.shape)
    np.testing.assert_array_equal(missing, HOLE)
    assert len(notes) == 1 or name == "blue.jpg"  # so dim that its ringing earns the warning
    assert "above" in notes[0]


def test_many_greys_get_a_warning():
    assert "warning" in read_mask("in.png", HOLE.shape)[1][-1]


@pytest.mark.parametrize("suffix", ["png", "tif", "bmp", "webp", "gif", "jpg"])
def test_each_format_both_ways(suffix, capsys):
    Image.fromarray(RGB * ~HOLE[..., None]).save(f"holed.{suffix}", lossless=True)
    assert inpaint(f"holed.{suffix}", "mask.png", "-o", f"out.{suffix}") == 0
    printed, before, after = (
        capsys.readouterr().out,
        pixels(f"holed.{suffix}", "RGB"),
        pixels(f"out.{suffix}", "RGB"),
    )
    assert f"{HOLE.mean():.2%} of the pixels" in printed
    assert arrays.snr(RGB[HOLE], after[HOLE]) > 6
    assert "lossy" in printed if suffix == "jpg" else (after == before)[~HOLE].all()


@pytest.mark.parametrize("suffix", ["png", "tif", "webp"])
def test_alpha_and_profile_are_kept(suffix):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    rgba = np.dstack([RGB, RGB[..., 2]])
    Image.fromarray(rgba).save("alpha.png", icc_profile=profile)
    assert inpaint("alpha.png", "mask.png", "-o", f"out.{suffix}") == 0
    with Image.open(f"out.{suffix}") as out:
        assert out.info["icc_profile"] == profile
        assert (np.asarray(out)[..., 3] == rgba[..., 3]).all()
        assert (np.asarray(out) == rgba)[~HOLE].all()


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_sixteen_bit_grey_is_kept_and_colour_refused(suffix, capsys):
    deep = RGB.astype(np.uint16) * 251
    cv2.imwrite(f"grey.{suffix}", deep[..., 0])
    cv2.imwrite(f"colour.{suffix}", deep)
    assert inpaint(f"grey.{suffix}", "mask.png", "-o", f"out.{suffix}") == 0
    assert (cv2.imread(f"out.{suffix}", cv2.IMREAD_UNCHANGED) == deep[..., 0])[~HOLE].all()
    assert inpaint(f"colour.{suffix}", "mask.png", "-o", "out.png") == 2
    assert "16-bit colour" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
def test_exif_orientation_is_applied_once(suffix):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(RGB)).save(
        f"turned.{suffix}", exif=exif, **({} if suffix == "tif" else {"quality": 95})
    )
    assert inpaint(f"turned.{suffix}", "mask.png", "-o", "out.png") == 0
    assert arrays.snr(RGB[~HOLE], pixels("out.png")[~HOLE]) > 15
    with Image.open("out.png") as out:
        assert out.getexif().get(0x0112, 1) == 1


def test_invert_dilate_and_drop(capsys):
    Image.fromarray(255 - WHITE).save("inverse.png")
    inpaint("in.png", "mask.png", "-o", "plain.png")
    inpaint("in.png", "inverse.png", "--invert-mask", "-o", "inverted.png")
    np.testing.assert_array_equal(pixels("plain.png"), pixels("inverted.png"))
    inpaint("in.png", "mask.png", "--dilate", "1", "-o", "grown.png")
    assert f"{(10 * 14 + 5 * 47) / HOLE.size:.2%}" in capsys.readouterr().out
    inpaint("in.png", "--drop", "30%", "-o", "dropped.png")
    assert f"SNR {arrays.snr(RGB, pixels('dropped.png')):.2f} dB" in capsys.readouterr().out


def test_an_empty_mask_returns_the_picture(capsys):
    Image.fromarray(0 * WHITE).save("empty.png")
    assert inpaint("in.png", "empty.png", "-o", "out.png") == 0
    assert "empty" in capsys.readouterr().out
    np.testing.assert_array_equal(pixels("out.png"), RGB)


def claim_size(width, height):
    png = Path("mask.png").read_bytes()
    header = b"IHDR" + struct.pack(">II", width, height) + png[24:29]
    return png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in.png small.png -o out.png", "the mask is 5x4 pixels, but the picture is 64x60"),
        ("in.png full.png -o out.png", "every pixel is missing"),
        ("cut.png mask.png -o out.png", "truncated"),
        ("text.png mask.png -o out.png", "not a PNG"),
        ("absent.png mask.png -o out.png", "cannot read absent.png"),
        ("large.png mask.png -o out.png", "50 megapixels"),
        ("huge.png mask.png -o out.png", "50 megapixels"),
        ("clear.png mask.png -o out.jpg", "would lose its alpha"),
        ("in.png mask.png -o out.xyz", "must end in"),
        ("in.png mask.png -o ./in.png", "--overwrite"),
        ("in.png mask.png -o mask.png", "--overwrite"),
        ("in.png -o out.png", "give a MASK"),
        ("in.png --drop 30 -o out.png", "--drop must be"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(arguments, message, capsys):
    Image.new("L", (5, 4)).save("small.png")
    Image.new("L", (64, 60), 255).save("full.png")
    layer(9).save("clear.png")
    contents = {"cut": Path("in.png").read_bytes()[:3000], "text": b"hello"}
    for name, content in (
        contents | {"large": claim_size(8000, 7000), "huge": claim_size(10**5, 10**5)}
    ).items():
        Path(f"{name}.png").write_bytes(content)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert inpaint(*arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_running_out_of_memory_is_named(monkeypatch, capsys):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(arrays, "random_mask", exhausted)
    assert inpaint("in.png", "mask.png", "-o", "out.png") == 2
    assert capsys.readouterr().err == "pdba: out of memory\n"


def test_an_input_is_replaced_only_when_asked():
    assert inpaint("in.png", "mask.png", "-o", "in.png", "--overwrite") == 0
    assert (pixels("in.png") != RGB).any()
