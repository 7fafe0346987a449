"""What a file says about its picture is kept, or named in a note."""

import base64
import io
import itertools
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, IptcImagePlugin, PngImagePlugin

from pdba.cli import main

RGB = np.random.default_rng(0).integers(0, 256, (12, 16, 3), dtype=np.uint8)
PHOTO = Image.fromarray(RGB)
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
DATE = "2020:01:02 03:04:05"
ARTIST = "Michał".encode()
XMP = '<x:xmpmeta><rdf:Description dc:title="Żółw" tiff:Orientation="6"/></x:xmpmeta>'.encode()
RICH = ["jpg", "png", "tif", "webp"]
GEOREFERENCE = [
    (33550, "d", 3, (30.0, 30.0, 0.0)),
    (33922, "d", 6, (0.0, 0.0, 0.0, 440720.5, 3751320.25, 0.0)),
    (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32611)),
    (34737, "s", 0, "WGS 84 / UTM zone 11N|"),
    (42113, "s", 0, "-9999"),
]


@pytest.fixture
def fill(tmp_path, monkeypatch, capsys):
    """Runs the command, and gives the note on what was not kept."""
    monkeypatch.chdir(tmp_path)

    def run(source, out):
        assert main(["inpaint", source, "--drop", "0.1", "-o", out]) == 0
        lines = capsys.readouterr().out.splitlines()
        return "".join(line for line in lines if line.startswith("not "))

    return run


def save_turned_photo(suffix):
    exif = Image.Exif()
    exif.update({274: 6, 282: 300, 283: 150, 296: 2, 315: ARTIST})
    exif[0x8769] = {36867: DATE, 33434: 0.004, 40962: 16, 40963: 12}
    exif[0x8825] = {1: "N", 2: (52.0, 13.0, 30.5)}
    options = {"exif": exif.tobytes(), "icc_profile": PROFILE, "dpi": (300, 150), "xmp": XMP}
    if suffix == "png":
        options["pnginfo"] = PngImagePlugin.PngInfo()
        options["pnginfo"].add_itxt("XML:com.adobe.xmp", XMP.decode())
    if suffix == "tif":
        exif[700] = XMP
        options["exif"] = exif.tobytes()
    path = Path(f"in.{suffix}")
    PHOTO.save(path, **options)
    path.write_bytes(path.read_bytes().replace(b"Micha??", ARTIST))  # Pillow's TIFF is ASCII
    return path.name


@pytest.mark.parametrize(("source", "target"), list(itertools.product(RICH, RICH)))
def test_everything_crosses_between_the_formats_that_hold_it(source, target, fill):
    assert fill(save_turned_photo(source), f"out.{target}") == ""
    with Image.open(f"out.{target}") as out:
        exif = out.getexif()
        assert out.size == (12, 16)
        assert exif.get(274, 1) == 1
        assert exif.get_ifd(0x8769) == {36867: DATE, 33434: 0.004, 40962: 12, 40963: 16}
        assert exif.get_ifd(0x8825) == {1: "N", 2: (52, 13, 30.5)}
        assert out.info["icc_profile"] == PROFILE
        dpi = out.info.get("dpi") or (exif[282], exif[283])
        assert list(map(float, dpi)) == pytest.approx([150, 300], rel=1e-4)
    content = Path(f"out.{target}").read_bytes()
    assert ARTIST in content
    assert XMP.replace(b'"6"', b'"1"') in content


@pytest.mark.parametrize("target", ["bmp", "gif", "ppm"])
def test_a_poorer_format_names_what_it_loses(target, fill):
    note = fill(save_turned_photo("jpg"), f"out.{target}")
    assert all(name in note for name in ("date", "GPS", "colour profile", "XMP", "text"))
    assert ("resolution" in note) == (target != "bmp")


@pytest.mark.parametrize(("source", "target"), list(itertools.product(RICH, [*RICH, "bmp"])))
def test_no_resolution_is_invented(source, target, fill):
    exif = Image.Exif()
    exif[306] = DATE
    PHOTO.save(f"in.{source}", exif=exif)
    note = "not kept in the BMP: date" if target == "bmp" else ""
    assert fill(f"in.{source}", f"out.{target}") == note
    with Image.open(f"out.{target}") as out:
        assert out.getexif().get(296, 1) == 1
        if target == "jpg":
            assert out.info["jfif_unit"] == 0
        else:
            assert not any(out.info.get("dpi", ()))


@pytest.mark.parametrize("target", [*RICH, "bmp"])
@pytest.mark.parametrize("per_cm", [2e8, 1234.5, 0.001])
def test_an_extreme_resolution_is_kept_or_named(per_cm, target, fill):
    tifffile.imwrite("in.tif", RGB, resolution=(per_cm, per_cm), resolutionunit="centimeter")
    if "resolution" in fill("in.tif", f"out.{target}"):
        assert target in ("png", "bmp") and per_cm != 1234.5
        return
    with Image.open(f"out.{target}") as out:
        dpi = out.info["dpi"][0] if "dpi" in out.info else out.getexif()[282]
    assert float(dpi) == pytest.approx(2.54 * per_cm, rel=5e-4)


def test_a_pngs_chunks_stay_in_a_png(fill):
    info = PngImagePlugin.PngInfo()
    info.add(b"gAMA", struct.pack(">I", 100_000))
    info.add(b"cHRM", struct.pack(">8I", *range(10_000, 50_000, 5_000)))
    info.add(b"tIME", struct.pack(">H5B", 2020, 1, 2, 3, 4, 5))
    info.add_text("Title", "Żółw")
    info.add_text("Comment", "=1+1", zip=True)
    PHOTO.save("in.png", pnginfo=info)
    assert fill("in.png", "out.png") == ""
    assert Image.open("out.png").info == Image.open("in.png").info
    assert b"tIME\x07\xe4\1\2\3\4\5" in Path("out.png").read_bytes()
    assert fill("in.png", "out.jpg") == "not kept in the JPEG: chromaticities, date, gamma, text"


@pytest.mark.parametrize("target", RICH)
def test_a_cameras_mark_of_adobe_rgb_stays(target, fill):
    exif = Image.Exif()
    exif[0x8769] = {40961: 0xFFFF, 40965: {1: "R03"}}
    PHOTO.save("in.jpg", exif=exif)
    assert fill("in.jpg", f"out.{target}") == ""
    with Image.open(f"out.{target}") as out:
        assert out.getexif().get_ifd(40965) == {1: "R03"}


def test_a_jpegs_comment_and_caption_stay(fill):
    caption = b"\x1c\x02\x78\0\x05hello"
    body = b"Photoshop 3.0\x008BIM\4\4\0\0" + struct.pack(">I", 10) + caption
    PHOTO.save(
        "in.jpg", comment=ARTIST, extra=b"\xff\xed" + struct.pack(">H", len(body) + 2) + body
    )
    assert fill("in.jpg", "out.jpg") == ""
    with Image.open("out.jpg") as out:
        assert out.info["comment"] == ARTIST
        assert IptcImagePlugin.getiptcinfo(out) == {(2, 120): b"hello"}


@pytest.mark.parametrize("byteorder", "<>")
def test_a_georeference_stays_unless_it_would_be_untrue(byteorder, fill):
    heights = np.int16(RGB[..., 0])
    options = {"byteorder": byteorder, "description": "A survey", "metadata": {"unit": "m"}}
    tifffile.imwrite("in.tif", heights, extratags=GEOREFERENCE, **options)
    assert fill("in.tif", "out.tif") == ""
    with tifffile.TiffFile("in.tif") as before, tifffile.TiffFile("out.tif") as after:
        assert after.geotiff_metadata == before.geotiff_metadata
        assert after.shaped_metadata == before.shaped_metadata
        assert (after.pages[0].nodata, after.pages[0].description) == (-9999, "A survey")
    tifffile.imwrite("in.tif", RGB, extratags=GEOREFERENCE)
    assert "georeference" in fill("in.tif", "out.png")
    Path("in.tfw").touch()
    assert fill("in.tif", "out.tif") == "not copied from beside the picture: in.tfw"
    tifffile.imwrite("in.tif", heights, extratags=[*GEOREFERENCE, (274, "H", 1, 3)])
    assert "georeference" in fill("in.tif", "out.tif")
    assert 33922 not in Image.open("out.tif").tag_v2


@pytest.mark.parametrize("target", RICH)
@pytest.mark.parametrize("hidden_in", ["EXIF", "maker note", "XMP", "XMP attribute", "PNG text"])
def test_no_preview_shows_what_was_removed(hidden_in, target, fill):
    small = io.BytesIO()
    PHOTO.save(small, "JPEG")
    thumbnail = small.getvalue()
    text = base64.b64encode(thumbnail)
    block = b"Exif\0\0MM\0*" + struct.pack(">IHHHI4sI", 8, 1, 271, 2, 4, b"Cam\0", 26)
    block += struct.pack(">HHHIIHHIII", 2, 513, 4, 1, 56, 514, 4, 1, len(thumbnail), 0) + thumbnail
    exif = Image.Exif()
    info = PngImagePlugin.PngInfo()
    exif[0x8769] = {37500: thumbnail}
    info.add_text("Raw profile type exif", f"\nexif\n{len(block)}\n{block.hex()}\n")
    source, options = {
        "EXIF": ("in.jpg", {"exif": block}),
        "maker note": ("in.jpg", {"exif": exif}),
        "XMP": ("in.webp", {"xmp": b"<xmp:Thumbnails><i>%s</i></xmp:Thumbnails><a/>" % text}),
        "XMP attribute": ("in.webp", {"xmp": b'<a GImage:Data="%s"/>' % text}),
        "PNG text": ("in.png", {"pnginfo": info}),
    }[hidden_in]
    PHOTO.save(source, **options)
    assert "embedded preview" in fill(source, f"out.{target}")
    content = Path(f"out.{target}").read_bytes()
    assert not any(form[-60:] in content for form in (thumbnail, text, thumbnail.hex().encode()))
    assert (b"Cam\0" in content) == (hidden_in in ("EXIF", "PNG text"))


def test_what_is_too_large_or_damaged_costs_only_itself(fill):
    exif = Image.Exif()
    exif.update({306: DATE, 270: "a" * 40_000, 315: "b" * 30_000})
    PHOTO.save("in.webp", exif=exif, xmp=b"<x>%s</x>" % (b" " * 70_000))
    assert fill("in.webp", "out.jpg") == "not kept in the JPEG: XMP, text"
    assert dict(Image.open("out.jpg").getexif()) == {306: DATE, 315: "b" * 30_000}
    PHOTO.save("in.jpg", exif=exif.tobytes()[:30])
    assert fill("in.jpg", "out.jpg") == "not kept in the JPEG: damaged EXIF"
