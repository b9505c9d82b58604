"""`python -m wragsa`."""

import sys

from wragsa.cli import main

sys.exit(main())
