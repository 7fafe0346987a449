"""`python -m pdba` is the same as the `pdba` command."""

import sys

from pdba.cli import main

sys.exit(main())
