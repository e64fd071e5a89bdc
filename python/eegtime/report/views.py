"""A result's figure or report, for the layers below. Matplotlib loads only when one is drawn."""

import warnings
from typing import TYPE_CHECKING, Any

from eegtime.report.images import rendered, without_window
from eegtime.report.quality import index, report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["draw", "image", "index", "report"]


def draw(result: object, **options: Any) -> "Figure":
    from eegtime.plot import figures

    return figures.draw(result, **options)


def image(result: object, ending: str, pipeline: str | None, **options: Any) -> bytes:
    with without_window():
        from eegtime.plot.scalp import why_no_map

        if why := why_no_map(drawing := draw(result, **options)):
            warnings.warn(why[0].lower() + why[1:], stacklevel=1)
        return rendered(drawing, ending, pipeline)
