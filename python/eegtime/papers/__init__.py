"""The figures of the papers behind eegtime, redrawn from its public functions.

Each function returns a figure, and the printed values beside ours.
"""

from collections.abc import Callable

from eegtime.papers import collura, denoth, denoth_errors, hjorth, lai
from eegtime.papers.findings import Drawn

# Each figure's file name, which begins with its paper's.
FIGURES: dict[str, Callable[[int], Drawn]] = {
    "hjorth-sleep-profile": hjorth.sleep_profile,
    "denoth-1": denoth.falling_amplitude,
    "denoth-2": denoth.rising_frequency,
    "denoth-3": denoth.two_sines,
    "denoth-4": denoth.second_order,
    "denoth-5": denoth.equal_descriptors,
    "denoth-6": denoth_errors.converter,
    "denoth-7": denoth_errors.tape,
    "collura-spectra": collura.spectra,
    "collura-driving": collura.driving,
    "lai-on-off": lai.on_off,
    "lai-van-der-pol": lai.van_der_pol,
}
