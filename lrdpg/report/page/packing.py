"""Data inside a page."""

import base64
import json
import zlib
from typing import Any


def packed(value: Any) -> str:
    """Base64 of deflated JSON. No character of it means anything to an HTML parser."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode(), 4)).decode()
