"""The options that say what a burst is, which ``bursts`` and ``live bursts`` share."""

from typing import Annotated, Any

from eegtime.analysis.bursts import SPINDLES, THRESHOLDS
from eegtime.cli import flags
from eegtime.cli.flags import option

DEFAULT_BAND = "{:g},{:g}".format(*SPINDLES)
DEFAULT_THRESHOLDS = "{:g},{:g}".format(*THRESHOLDS)

Band = Annotated[str, option("LOW,HIGH", "The rhythm's band, in Hz; by default that of spindles.")]
Thresholds = Annotated[
    str,
    option(
        "LOW,HIGH",
        "The power that a burst stays above, and the power that it must reach, as multiples"
        " of the baseline.",
    ),
]
MinDuration = Annotated[
    float | None,
    option(
        "S",
        "The shortest burst; by default 0.55 s for spindles, and as many cycles for another band.",
    ),
]
MaxDuration = Annotated[
    float | None,
    option("S", "The longest burst; by default 3 s, or as many cycles of a slower rhythm."),
]
RelativePower = Annotated[
    float, option("SHARE", "The band must reach this share of the power in a broad band.")
]
Baseline = Annotated[float, option("S", "The time constant of the baseline.")]


def parse_rule(
    band: str,
    thresholds: str,
    duration: tuple[float | None, float | None],
    relative_power: float,
    baseline: float,
) -> dict[str, Any]:
    """As the arguments of `bursts`."""
    pair = flags.parse_numbers("--thresholds", thresholds) or []
    if len(pair) != 2:
        raise ValueError(f"--thresholds must be two numbers, such as 3,5, got {thresholds!r}")
    return {
        "band": flags.parse_rhythm(band),
        "thresholds": pair,
        "duration": duration,
        "relative_power": relative_power,
        "baseline": baseline,
    }
