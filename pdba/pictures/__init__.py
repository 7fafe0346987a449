"""Picture and mask files, to arrays and back.

Pixels are kept exactly, or the file is refused. Everything else is kept, or named in a note.

    formats.py      the table of formats: start here to add one
    picture.py      `Picture`, which a format's module returns and accepts
    reading.py      from a file to an upright `Picture`
    output.py       from a `Picture` to a file, checked before the solve
    masks.py        from a mask file to the missing pixels
    colours.py      from stored values to the colours that they stand for
    metadata.py     the one form in which all formats give their metadata
    orientation.py  turning a picture upright

The formats' own modules are png.py, tiff.py, netpbm.py and pillow_formats.py. They share exif.py.
"""
