"""Where the notebooks and the data are: inside the package once installed, beside it in a checkout."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).parent
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent


def data_folder() -> Path:
    """A build points this at the copy in the folder that it builds."""
    return Path(os.environ.get("WRAGSA_DATA") or ROOT / "data")
