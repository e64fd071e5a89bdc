"""A pipeline on chunks, for a program that has its own acquisition."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegtime.analysis.events import GivenEvents, parse
from eegtime.analysis.stream import checked_chunk
from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.data.channels import make_track, unique_names
from eegtime.data.contents import Contents
from eegtime.data.events import Events
from eegtime.engine.flow import Arriving, Flow, Piece
from eegtime.engine.listening import TriggerChannels
from eegtime.pipeline.recipe import SAMPLES, Analysis, Recipe
from eegtime.prepare.steps import Mark


class PipelineStream:
    """A pipeline that takes chunks. `Pipeline.stream` makes one.

    It gives what `Pipeline.run` would give for a recording of the same samples and gaps, however
    they are cut into chunks. One stream serves one thread at a time, and cannot be pickled.

    Attributes
    ----------
    ch_names, sfreq
        The channels and their rate after the last step, which are those of ``"samples"``.

    Examples
    --------
    >>> pipeline = et.Pipeline().filter(notch=50, causal=True).add(et.hjorth, epoch=1)
    >>> stream = pipeline.stream(["C3", "C4"], 250)
    >>> chunk = np.random.default_rng(0).normal(size=(2, 300))
    >>> [stream.process(chunk, lost=lost)["hjorth"].start.tolist() for lost in (0, 50, 0)]
    [[0.0], [1.4], [2.4]]
    """

    def __init__(self, recipe: Recipe, ch_names: Sequence[str], sfreq: float, unit: str) -> None:
        if (
            isinstance(ch_names, str)
            or not isinstance(ch_names, Iterable)
            or not (names := list(map(str, ch_names)))
        ):
            raise ValueError(f"ch_names must be a list of the channels' names, got {ch_names!r}")
        if recipe.reading.events is not None:
            raise ValueError("read(events=...) cannot run on a stream: give them to process")
        if not isinstance(unit, str):
            raise TypeError(f"unit must be text, such as 'uV', got {unit!r}")
        self._rate = checks.positive("sfreq", sfreq)
        names = unique_names(names, "ch_names")
        tracks = [make_track(row, name, self._rate, unit) for row, name in enumerate(names)]
        self._contents = Contents.of(Arriving(), tracks, [(0.0, 0.0)], "stream")
        self._recipe = recipe
        self._is_finished = False
        self._gives_samples = not recipe.items or not isinstance(recipe.items[-1], Analysis)
        self.reset()
        self.ch_names = self._flow.contents.names
        self.sfreq = self._flow.contents.sfreq

    @property
    def times(self) -> Floats:
        """The true time of each of the latest ``"samples"``, in seconds."""
        times = (
            onset + np.arange(first, first + count) / self.sfreq
            for onset, first, count in self._latest
        )
        return np.concatenate([np.empty(0), *times])

    def process(
        self, chunk: ArrayLike, lost: int = 0, *, events: GivenEvents = ()
    ) -> dict[str, Any]:
        """Take the next samples, and return what they complete.

        Parameters
        ----------
        chunk
            Shaped (channels, samples). Pass ``chunk.T`` for interleaved samples.
        lost
            The samples that are missing just before it. No filter, epoch or wave spans that gap.
        events
            For `evoked`, besides the codes on any trigger channel: `Events`, sample numbers or
            MNE's array. They count from the stream's first sample, with the lost ones, and may lie
            ahead or up to 2 s behind.

        Returns
        -------
        dict
            Each analysis's result by its name, which is empty if nothing is new. One that sums up
            a whole recording, such as `evoked`, comes only from `finish`. If the pipeline ends in
            a step, ``"samples"`` is a new array of those that are ready.
        """
        if self._is_finished:
            raise ValueError("the stream has finished: reset it before it takes more")
        block = checked_chunk(chunk, len(self._contents.tracks))
        lost = lost if type(lost) is int and not lost else checks.integer("lost", lost, 0, 2**52)
        self._mark(events)
        pieces = self._flow.process(block, lost)
        return self._given(
            {name: follower.take() for name, follower in self._followers.items()}, pieces
        )

    def finish(self) -> dict[str, Any]:
        """End the stream, and return what was still under way, as `process` does."""
        if self._is_finished:
            raise ValueError("the stream has finished: reset it before it takes more")
        self._is_finished = True
        pieces = self._flow.finish()
        results = {}
        for name, follower in self._followers.items():
            try:
                results[name] = follower.finish()
            except ValueError as error:  # The others' results must not be lost with it.
                warnings.warn(f"{name} has no result: {error}", stacklevel=2)
        return self._given(results, pieces)

    def reset(self) -> None:
        """Forget every sample, as if the stream were new."""
        self._flow = flow = Flow(self._contents)
        self._followers = {}
        self._methods = dict(self._recipe.analyses)
        triggers = TriggerChannels(flow, self._recipe.reading.mask)
        for item in self._recipe.items:
            if isinstance(item, Analysis):
                self._followers[item.name] = follower = flow.follow(item.method, item.name)
                if follower.takes_events:
                    triggers.tell(follower)
                continue
            before = flow.contents
            flow.then(item)
            if isinstance(item, Mark):
                triggers.marked(before)
        self._latest: list[tuple[float, int, int]] = []
        self._is_finished = False

    def _mark(self, events: GivenEvents) -> None:
        if isinstance(events, Events):
            self._flow.mark(list(zip(events.onset.tolist(), events.label, strict=True)))
        elif not isinstance(events, tuple | list) or events:
            sample, label = parse(events, self._rate)
            labels = [None] * len(sample) if label is None else label
            self._flow.mark(list(zip((sample / self._rate).tolist(), labels, strict=True)))

    def _given(self, results: dict[str, Any], pieces: list[Piece]) -> dict[str, Any]:
        given = {x: self._methods[x].returned(it) for x, it in results.items() if it is not None}
        if self._gives_samples:
            self._latest = [(piece.onset, piece.first, piece.data.shape[1]) for piece in pieces]
            parts = [np.empty((len(self.ch_names), 0)), *(piece.data for piece in pieces)]
            given[SAMPLES] = np.concatenate(parts, axis=1, dtype=np.float64)
        return given
