"""Seeded pictures through `pdba inpaint`, read back by a second decoder."""

import itertools
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

import pdba
from pdba.cli import main

HOLE = np.zeros((18, 22), bool)
HOLE[6:9, 4:15] = True


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(HOLE).save("mask.png")


def fill(source, out):
    assert main(["inpaint", source, "mask.png", "-o", out]) == 0
    return out


def noise(dtype, bands, seed=0):
    random = np.random.default_rng(seed)
    shape = (*HOLE.shape, bands)
    if np.dtype(dtype).kind == "f":
        return (random.standard_normal(shape) * 300).astype(dtype)
    return random.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def filled(samples, alpha=None):
    """What the array interface makes of them, with the band `alpha` left alone."""
    bands = [band for band in range(samples.shape[2]) if band != alpha]
    result = samples.copy()
    result[..., bands] = pdba.inpaint(samples[..., bands], HOLE).image
    return result


def by_opencv(name):
    samples = np.atleast_3d(cv2.imread(name, cv2.IMREAD_UNCHANGED))
    return samples[..., [2, 1, 0, 3][: samples.shape[2]]] if samples.shape[2] > 2 else samples


def stored_as(upright, orientation):
    """Found by trying, so that Pillow says what each orientation means."""
    places = Image.fromarray(np.arange(HOLE.size, dtype=np.int32).reshape(HOLE.shape))
    for turn in (None, *Image.Transpose):
        stored = places.copy() if turn is None else places.transpose(turn)
        stored.getexif()[274] = orientation
        if np.array_equal(ImageOps.exif_transpose(stored), places):
            return upright.reshape(HOLE.size, -1)[np.asarray(stored)]
    raise AssertionError(orientation)


TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]
# The photometric, its bands, the extra samples, and the band that is alpha.
LAYOUTS = [
    ("minisblack", 1, [], None),
    ("miniswhite", 1, [], None),
    ("minisblack", 2, [2], 1),
    ("minisblack", 6, [0] * 5, None),
    ("rgb", 3, [], None),
    ("rgb", 4, [2], 3),
    ("rgb", 4, [0], None),
    ("rgb", 6, [0, 2, 0], 4),
    ("separated", 4, [], None),
]


@pytest.mark.parametrize(("seed", "case"), list(enumerate(itertools.product(TYPES, LAYOUTS))))
def test_any_tiff_comes_back_as_it_went_in(seed, case):
    dtype, (photometric, bands, extras, alpha) = case
    random = np.random.default_rng(seed)
    samples = noise(dtype, bands, seed)
    orientation = int(random.integers(1, 9))
    stored = stored_as(samples, orientation)
    planar = bands > 1 and random.random() < 0.5
    planar_config = "separate" if planar else "contig"
    tifffile.imwrite(
        "in.tif",
        np.moveaxis(stored, 2, 0) if planar else stored.squeeze(),
        photometric=photometric,
        extrasamples=extras or None,
        planarconfig=None if bands == 1 else planar_config,
        byteorder=random.choice(["<", ">"]),
        bigtiff=random.random() < 0.3,
        tile=(16, 16) if random.random() < 0.3 else None,
        compression=[None, "lzw", "zlib", "packbits", "zstd"][random.integers(5)],
        extratags=[(274, "H", 1, orientation)],
    )
    with tifffile.TiffFile(fill("in.tif", "out.tif")) as file:
        page = file.pages[0]
        assert (page.photometric.name.lower(), [*page.extrasamples]) == (photometric, extras)
        assert 274 not in page.tags
    if photometric == "separated":  # imagecodecs has libtiff turn the inks to RGB
        out = tifffile.imread("out.tif")
    else:
        out = imagecodecs.tiff_decode(Path("out.tif").read_bytes())
    out = np.moveaxis(out, 0, 2) if planar else np.atleast_3d(out)
    np.testing.assert_array_equal(out, filled(samples, alpha), strict=True)


HOLDS = {
    ("u1", 1): "png tif bmp pgm",
    ("u1", 3): "png tif bmp ppm webp",
    ("u1", 4): "png tif webp",
    ("u2", 1): "png tif pgm",
    ("u2", 3): "png tif ppm",
    ("u2", 4): "png tif",
}


@pytest.mark.parametrize(
    ("dtype", "bands", "source", "target"),
    [(*key, *pair) for key in HOLDS for pair in itertools.product(HOLDS[key].split(), repeat=2)],
)
def test_from_each_lossless_format_to_each(dtype, bands, source, target):
    samples = noise(dtype, bands)
    samples[..., 3:] |= 1  # OpenCV's WebP blanks what is clear
    cv2.imwrite(f"in.{source}", samples[..., [2, 1, 0, 3][:bands]] if bands > 1 else samples)
    out = fill(f"in.{source}", f"out.{target}")
    # OpenCV multiplies a TIFF's colours by its alpha.
    out = imagecodecs.tiff_decode(Path(out).read_bytes()) if target == "tif" else by_opencv(out)
    np.testing.assert_array_equal(np.atleast_3d(out), filled(samples, 3), strict=True)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    ("name", "mode", "options"),
    [
        ("in.png", "RGB", {}),
        ("in.webp", "RGB", {"lossless": True}),
        ("in.tif", "L", {}),
        ("in.tif", "1", {"compression": "group4"}),
        ("in.tif", "P", {}),
    ],
)
def test_each_orientation_comes_out_upright(name, mode, options, orientation):
    upright = noise("u1", 1) // 128 * 255
    exif = Image.Exif()
    exif[274] = orientation
    stored = Image.fromarray(stored_as(upright, orientation)[..., 0]).convert(mode)
    stored.save(name, exif=exif, **options)
    assert (by_opencv(fill(name, "out.png")) == upright)[~HOLE].all()
    assert 274 not in Image.open("out.png").getexif()


@pytest.mark.parametrize("mode", ["L", "RGB", "YCbCr", "CMYK"])
def test_a_tiff_that_holds_a_jpeg(mode):
    Image.fromarray(noise("u1", 3)).convert(mode).save("in.tif", compression="jpeg")
    before = np.asarray(Image.open("in.tif"))
    assert (tifffile.imread(fill("in.tif", "out.tif")) == before)[~HOLE].all()


@pytest.mark.parametrize("clear", [0, 5, 200])
@pytest.mark.parametrize("colours", [noise("u1", 3).ravel()[:768], np.arange(256).repeat(3)])
@pytest.mark.parametrize("source", ["in.gif", "in.png"])
def test_a_gif_keeps_its_palette_and_transparency(source, colours, clear, capsys):
    indices = noise("u1", 1)[..., 0] // 5 * 5
    indices[6:8, :6] = clear
    image = Image.fromarray(indices)
    image.putpalette(bytes(np.uint8(colours)))
    image.save(source, transparency=clear, optimize=False)
    shown = imagecodecs.gif_decode(Path(fill(source, "out.gif")).read_bytes(), index=0)
    opaque = indices != clear
    assert (shown[..., :3] == colours.reshape(-1, 3)[indices])[opaque & ~HOLE].all()
    with Image.open("out.gif") as out:
        assert (np.asarray(out) == indices)[~HOLE].all()
        assert (np.asarray(out) != indices)[HOLE].any()
        np.testing.assert_array_equal(np.asarray(out.convert("RGBA"))[..., 3] > 0, opaque)
    assert f"{(HOLE & ~opaque).sum()} filled pixels stay transparent" in capsys.readouterr().out


@pytest.mark.parametrize(("dtype", "bands"), [("u1", 1), ("u1", 3), ("u2", 1)])
def test_a_pngs_transparent_colour_becomes_alpha(dtype, bands):
    samples = noise(dtype, bands)
    samples[0] = 7
    Image.fromarray(samples.squeeze()).save("in.png", transparency=7 if bands == 1 else (7, 7, 7))
    out = by_opencv(fill("in.png", "out.png"))
    np.testing.assert_array_equal(out[..., 3] == 0, (samples == 7).all(axis=2))
    assert (out[..., :3] == samples)[~HOLE].all()


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_white_is_zero_looks_the_same_in_a_png(dtype):
    tifffile.imwrite("in.tif", noise(dtype, 1)[..., 0], photometric="miniswhite")
    assert (by_opencv(fill("in.tif", "out.png")) == ~noise(dtype, 1))[~HOLE].all()


def test_premultiplied_alpha_stays_so_or_is_undone():
    samples = noise("u1", 4)
    samples[..., :3] = samples[..., :3] * (samples[..., 3:] / 255)
    tifffile.imwrite("in.tif", samples, photometric="rgb", extrasamples=["assocalpha"])
    out = tifffile.imread(fill("in.tif", "out.tif"))
    assert (out == samples)[~HOLE].all()
    assert (out <= out[..., 3:]).all()
    for name in ("out.tif", fill("in.tif", "out.png")):
        assert (np.asarray(Image.open(name)) == np.asarray(Image.open("in.tif")))[~HOLE].all()


def test_a_palette_of_sixteen_bits_keeps_them_or_says_so(capsys):
    indices = noise("u1", 1)[..., 0]
    table = noise("u2", 3).reshape(-1, 3)[:256]
    tifffile.imwrite("in.tif", indices, photometric="palette", colormap=table.T)
    assert (by_opencv(fill("in.tif", "out.png")) == table[indices])[~HOLE].all()
    assert (by_opencv(fill("in.tif", "out.bmp")) == table[indices] >> 8)[~HOLE].all()
    assert capsys.readouterr().out.count("lower 8 bits") == 1


@pytest.mark.parametrize("variant", ["P2", "P3", "P5", "P6"])
def test_netpbm_keeps_its_values_and_their_scale(variant, capsys):
    samples = noise("u2", 3 if variant in ("P3", "P6") else 1) % 1001
    text = " ".join(map(str, samples.ravel())).encode() + b"\r\n"
    body = text if variant < "P4" else samples.astype(">u2").tobytes()
    Path("in.pnm").write_bytes(variant.encode() + b"\r\n# 5 by 5\r\n22\t18\r\n1000\n" + body)
    out = fill("in.pnm", "out.ppm" if samples.shape[2] == 3 else "out.pgm")
    assert b"# 5 by 5\n22 18\n1000\n" in Path(out).read_bytes()
    assert "not kept" not in capsys.readouterr().out
    for name in (out, fill("in.pnm", "out.png")):
        np.testing.assert_array_equal(by_opencv(name), filled(samples))
    assert "white level" in capsys.readouterr().out


@pytest.mark.parametrize("place", ["before", "after", "above"])
def test_the_main_page_is_found_beside_a_preview(place):
    samples = noise("u1", 3)
    with tifffile.TiffWriter("in.tif") as file:
        if place != "after":
            file.write(
                samples[::2, ::2], subfiletype=1, subifds=int(place == "above"), metadata=None
            )
        file.write(samples, metadata=None)
        if place == "after":
            file.write(samples[::2, ::2], subfiletype=1, metadata=None)
    np.testing.assert_array_equal(by_opencv(fill("in.tif", "out.tif")), filled(samples))
    assert cv2.imcount("out.tif") == 1


@pytest.mark.parametrize("void", [np.nan, -9999.0, np.finfo(np.float32).min])
def test_no_data_beside_a_hole_stays_out_of_it(void, capsys):
    heights = 500 + np.float32(noise("u1", 1)[..., 0])
    heights[:7] = void
    tifffile.imwrite("in.tif", heights, extratags=[(42113, "s", 0, repr(float(void)))])
    out = by_opencv(fill("in.tif", "out.tif"))[..., 0]
    np.testing.assert_array_equal(out[~HOLE], heights[~HOLE])
    assert ((out[HOLE] >= 500) & (out[HOLE] <= 755)).all()
    assert f"{(~HOLE[:7]).sum()} pixels outside the mask hold no data" in capsys.readouterr().out


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("bands", [3, 4])
def test_turned_16_bit_colour_goes_to_a_png(bands, orientation):
    samples = noise("u2", bands) | 1
    tag = (274, "H", 1, orientation)
    tifffile.imwrite("in.tif", stored_as(samples, orientation), photometric="rgb", extratags=[tag])
    np.testing.assert_array_equal(by_opencv(fill("in.tif", "out.png")), filled(samples, 3))


def test_an_unlisted_kind_of_extra_sample_is_alpha():
    samples = noise("u1", 4) | 1
    tifffile.imwrite("in.tif", samples, photometric="rgb", extrasamples=[2])
    with tifffile.TiffFile("in.tif", mode="r+") as file:
        file.pages[0].tags["ExtraSamples"].overwrite(999)
    with tifffile.TiffFile(fill("in.tif", "out.tif")) as file:
        assert file.pages[0].extrasamples == (2,)
        np.testing.assert_array_equal(file.asarray(), filled(samples, 3))
