"""`python -m latentr2`, which is the same as the `latentr2` command."""

import sys

from latentr2._cli import main

sys.exit(main())
