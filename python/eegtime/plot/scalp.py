"""Scalp maps, which MNE draws."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from eegtime.base.arrays import Flags, Floats
from eegtime.base.result import Result
from eegtime.plot.style import literal
from eegtime.recording.export import Provenance, import_mne, make_info

_FEWEST = 8
_HEIGHT = 2.3
# Of a head, in metres.
_RADIUS = 0.095
_NOTE = "no scalp map"
_MOST_NAMED = 24


class Head(NamedTuple):
    """The channels that have a position, and MNE's description of them."""

    rows: list[int]
    info: Any


def head_of(
    names: Sequence[str] | None, positions: Mapping[str, Sequence[float]] | None
) -> Head | str:
    """Or why there is none."""
    if names is None:
        return "an array has no channel names or positions"
    try:
        mne = import_mne()
    except ImportError:
        return "it needs MNE, so install eegtime[mne]"
    radii = [radius for x in (positions or {}).values() if (radius := np.linalg.norm(x)) > 0]
    if positions and radii and not 0.5 < (size := np.median(radii) / _RADIUS) < 2:
        # They are on a unit sphere, or in millimetres.
        positions = {name: np.divide(place, size).tolist() for name, place in positions.items()}
    with warnings.catch_warnings(action="ignore"):
        info = make_info(list(names), (), 1.0, Provenance(positions=positions))
    places = np.nan_to_num([channel["loc"][:3] for channel in info["chs"]])
    # Of two names for one place, such as T3 and T7, the first is drawn.
    firsts = np.unique(places.round(6), axis=0, return_index=True)[1]
    rows = [row for row in sorted(firsts.tolist()) if places[row].any()]
    if len(rows) < _FEWEST:
        return f"fewer than {_FEWEST} channels have a position in the file, or a standard name"
    head = Head(rows, mne.pick_info(info, rows, verbose="error"))
    if draw_head(Figure().add_subplot(), head, np.zeros(len(names)), res=8) is None:
        return "the positions lie on a line, or overlap"
    return head


def draw_head(
    axes: Axes, head: Head, values: Floats, marked: Flags | None = None, **style: Any
) -> Any:
    """Channels whose value is NaN are left out, and those `marked` are named. Returns any image."""
    mne, own = import_mne(), values[head.rows]
    if (known := np.flatnonzero(np.isfinite(own))).size < 3:
        axes.set_axis_off()
        return None
    info = mne.pick_info(head.info, known, verbose="error")
    if marked is not None:
        mask = marked[head.rows][known]
        style |= {"mask": mask, "mask_params": {"marker": "x", "markeredgecolor": "k"}}
        if mask.sum() <= _MOST_NAMED:
            style["names"] = [
                f"{literal(x)}\n" * int(on) for x, on in zip(info.ch_names, mask, strict=True)
            ]
    low, high = own[known].min(), own[known].max()
    style = {"cmap": "viridis", "vlim": (low, high if high > low else low + 1)} | style
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        options = {"contours": 0, "extrapolate": "local", "show": False, "res": 128}
        try:
            image = mne.viz.plot_topomap(own[known], info, axes=axes, **options | style)[0]
        except (ValueError, RuntimeError):  # The positions span no surface.
            axes.set_axis_off()
            return None
    for name in axes.texts:
        # The outline keeps a name legible on the darkest colours.
        outline = withStroke(linewidth=1.5, foreground="white")
        name.set(fontsize=6, fontweight="normal", path_effects=[outline])
    return image


def add_maps(
    figure: Figure,
    result: Result,
    maps: Mapping[str, Floats],
    marked: Flags | None = None,
    styles: Sequence[Mapping[str, Any]] = (),
) -> None:
    """A row of maps under the figure, or a line that says why not. Few channels get neither.

    Bad channels are left out, unless they are to be `marked`.
    """
    if not maps or np.ndim(first := next(iter(maps.values()))) != 1 or len(first) < _FEWEST:
        return
    head = head_of(result.ch_names, result._positions)
    width, height = figure.get_size_inches()
    inches = 0.25 if isinstance(head, str) else _HEIGHT + 1.2 * (marked is not None)
    share = inches / (height + inches)
    figure.set_size_inches(width, height + inches)
    figure.get_layout_engine().set(rect=(0, share, 1, 1 - share))  # type: ignore[union-attr,call-arg]
    if isinstance(head, str):
        figure.text(0.01, share / 3, f"No scalp map: {head}", fontsize=8, color="0.4", gid=_NOTE)
        return
    hidden = np.isin(result.ch_names or [], result.bads if marked is None else [])
    for index, (label, values) in enumerate(maps.items()):
        step = 1 / len(maps)
        axes = figure.add_axes(((index + 0.04) * step, 0.04 * share, 0.64 * step, 0.78 * share))
        style = styles[index] if styles else {}
        image = draw_head(axes, head, np.where(hidden, np.nan, values), marked, **style)
        axes.set_title(label, fontsize=9)
        if image is not None:
            bar = figure.colorbar(image, cax=axes.inset_axes((1.04, 0.15, 0.05, 0.7)))
            bar.ax.tick_params(labelsize=7)


def why_no_map(figure: Figure) -> str | None:
    return next((text.get_text() for text in figure.texts if text.get_gid() == _NOTE), None)
