"""Figures as the bytes of a file."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextmanager
def without_window() -> Iterator[None]:
    """The caller's backend stays, except on a thread that may open no window, as a worker's."""
    import matplotlib

    if threading.current_thread() is not threading.main_thread():
        matplotlib.use("agg")
    import matplotlib.pyplot as plt

    with plt.ioff():
        yield


def rendered(figure: "Figure", ending: str, pipeline: str | None = None) -> bytes:
    """The figure in the format of files with this ending. It is closed.

    The text of a pipeline's file goes where that format keeps a description.
    """
    import matplotlib.pyplot as plt

    kind = ending[1:].lower()
    options: dict[str, Any] = {}
    if pipeline is not None and kind in ("jpg", "jpeg"):
        options["pil_kwargs"] = {"comment": pipeline.encode()[:65_000]}
    elif pipeline is not None:
        options["metadata"] = {"Subject" if kind == "pdf" else "Description": pipeline}
    try:
        figure.savefig(image := io.BytesIO(), format=kind, dpi=130, **options)
    finally:
        plt.close(figure)
    return image.getvalue()
