"""Picture files. Pixels are kept exactly or refused; the rest is kept or named in a note."""

from pdba.pictures.picture import Picture
from pdba.pictures.reading import read_picture
from pdba.pictures.writing import Output

__all__ = ["Output", "Picture", "read_picture"]
