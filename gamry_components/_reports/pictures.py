"""Components' own bitmaps, made ready for a schematic."""

from __future__ import annotations

import io

from .._components.builtins import Builtin
from .._components.component import Component


def bitmap(component: Component) -> bytes | None:
    """A library's picture as PNG, lying with its terminals left and right. `None` where a symbol is drawn instead."""
    from PIL import Image

    png = None if isinstance(component, Builtin) else component.image
    if png is None:
        return None
    with Image.open(io.BytesIO(png)) as image:
        if image.width >= image.height:
            return png
        turned = io.BytesIO()
        image.transpose(Image.Transpose.ROTATE_90).save(turned, "PNG")
    return turned.getvalue()
