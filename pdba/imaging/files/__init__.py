"""Picture files. Pixels are kept exactly or refused; the rest is kept or named in a note."""

from pdba.imaging.files.picture import Picture
from pdba.imaging.files.reading import read_picture
from pdba.imaging.files.writing import Output

__all__ = ["Output", "Picture", "read_picture"]
