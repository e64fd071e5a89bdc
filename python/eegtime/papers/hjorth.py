"""Hjorth (1970), EEG analysis based on time domain properties."""

import numpy as np

import eegtime as et
from eegtime.models.night import night
from eegtime.papers.findings import UNKNOWN, Drawn, Finding, panels, value

_DEPTHS = ("N3", "N2", "N1", "R", "W")


def sleep_profile(seed: int) -> Drawn:
    """Figure 4: activity and mean frequency in epochs of 10 s, here of a simulated night."""
    recording = night(seed=seed).pick("Cz")
    profile = et.hjorth(recording, epoch=10)
    events = recording.events
    depths = np.array([_DEPTHS.index(label.split()[-1]) for label in events.label])
    depth = depths[np.searchsorted(events.onset, profile.start, "right") - 1]
    hours = profile.start / 3600
    figure, axes = panels("Hjorth, figure 4: a sleep profile (simulated night)", 3, 1, sharex=True)
    activity, frequency, stages = axes[:, 0]
    activity.semilogy(hours, profile.activity[0], linewidth=0.5)
    frequency.plot(hours, profile.frequency[0], linewidth=0.5)
    stages.step(hours, depth, color="0.2")
    activity.set_ylabel("Activity (µV²)")
    frequency.set_ylabel("Mean frequency (Hz)")
    stages.set(xlabel="Time (h)", ylabel="True stage", yticks=range(5), yticklabels=_DEPTHS)
    awake, deep = (np.median(profile.frequency[0, depth == level]) for level in (4, 0))
    profiled = f"{awake:.1f} and {deep:.1f}, simulated"
    return figure, [
        Finding("Mean frequency awake and in deep sleep, Hz", "a curve only", profiled, UNKNOWN),
        *_properties(seed),
    ]


def _properties(seed: int) -> list[Finding]:
    sine = et.hjorth(np.sin(2 * np.pi * 10 * np.arange(10_000) / 1000), 1000)
    train = et.models.Train(10, poisson=True, count=500)
    one, many = (
        et.hjorth(et.models.wavelets(60, 500, stimuli=stimuli, seed=seed))
        for stimuli in (1.0, train)
    )
    mobility = many.mobility / one.mobility
    complexity = many.complexity / one.complexity
    return [
        value("Complexity of a sine", "1", sine.complexity, decimals=2),
        value("Mobility of 500 superposed elements over one's", "1", mobility[0], decimals=1),
        value("The same for complexity", "1", complexity[0], decimals=1),
    ]
