"""Forecasts of the waveform from a sliding autoregressive model."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.stream import Stream
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers
from eegtime.base.result import Result
from eegtime.base.tables import Columns


@dataclass(frozen=True, eq=False)
class Forecast(
    Result, title="forecasts", units={"value": "{}", "lower": "{}", "upper": "{}", "mse": "{}²"}
):
    """The result of `ArForecaster`, shaped (channels, forecasts), in the unit of the samples.

    They are NaN until the window is full, and while it holds NaN or infinity.

    Attributes
    ----------
    value, lower, upper
        The expected sample and its Gaussian limits.
    mse
        The running mean-square error of the forecasts that had come due when this one was made.
    order
        The order used. It is 0 where the forecast is the window's mean: on a flat channel, where
        no lag is significant, or where the model ran away.
    sample, times
        The input sample that each forecast is for, counted from the stream's first, and its time
        in seconds.

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    >>> forecast = et.ArForecaster(1, 250, lead=0.1).process(x)
    >>> float(forecast.times[-1].round(1))  # The data ends at 20 s.
    20.1
    """

    value: Floats
    lower: Floats
    upper: Floats
    mse: Floats
    order: Floats
    sample: Integers
    times: Floats

    def _channel_shape(self) -> tuple[int, ...]:
        return self.value.shape[:1]

    def _columns(self) -> Columns:
        table = {name: getattr(self, name) for name in ("value", "lower", "upper", "mse", "order")}
        return self._by_channel(1, {"time_s": self.times, **table}, unit=False)


class ArForecaster(Stream):
    """Forecast the samples of a live signal with a sliding autoregressive model.

    The window is de-meaned and x[n] = Σ a[i]·x[n−i] + e[n] is fitted by QR. The limits are
    ±z·σ·√Σψ², with ψ the model's impulse response up to the lead and σ² = RSS/(rows − order). If
    a forecast or its standard error passes twice the window's largest excursion, the window's
    mean and variance are used instead.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    lead
        Seconds from the newest sample to the one forecast, rounded to whole input samples.
    order, max_order
        The number of lags, up to 64. With ``"auto"``, each refit of each channel takes the last
        lag up to `max_order` whose partial autocorrelation is significant at 1%.
    window
        Seconds of signal in each fit.
    step
        Seconds from one refit and forecast to the next; by default one sample of the model.
    level
        The probability that the limits hold the sample.
    memory
        The time constant of the running mean-square error, in seconds.
    decimate
        The input samples averaged into one of the model's. By default that leaves 100 to 200 Hz.
        Forecasts and limits are for single input samples all the same.

    References
    ----------
    Shah, Lai and Anliker (1975), in:
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

    Examples
    --------
    >>> x = np.sin(2 * np.pi * 10.3 * np.arange(400) / 100)
    >>> result = ArForecaster(1, 100, lead=0.05).process(x[:300])
    >>> int(result.sample[-1]), bool(abs(result.value[0, -1] - x[304]) < 1e-6)
    (304, True)
    """

    _kernel: _native.ArForecaster

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        *,
        lead: float = 0.05,
        order: int | Literal["auto"] = 7,
        max_order: int = 16,
        window: float = 2.0,
        step: float | None = None,
        level: float = 0.95,
        memory: float = 10.0,
        decimate: int | None = None,
    ) -> None:
        super().__init__(n_channels, sfreq)
        if isinstance(order, str):
            checks.choice("order", order, ["auto"])
            lags = checks.integer("max_order", max_order, high=64), True
        else:
            lags = checks.integer("order", order), False
        spans = (
            checks.positive("lead", lead),
            checks.positive("window", window),
            None if step is None else checks.positive("step", step),
            checks.positive("memory", memory),
        )
        factor = None if decimate is None else checks.integer("decimate", decimate)
        self._kernel = _native.ArForecaster(
            self.n_channels, self.sfreq, lags, spans, checks.number("level", level), factor
        )

    def process(self, chunk: ArrayLike) -> Forecast:
        """Take the next samples; return the forecasts made on the way, (channels, forecasts)."""
        first, interval = self._kernel.schedule
        values = self._kernel.process(self._chunk(chunk))
        sample = np.arange(first, first + values.shape[1] * interval, interval)
        value, lower, upper, mse, order = values.transpose(2, 0, 1)
        return Forecast(value, lower, upper, mse, order, sample, sample / self._sfreq)

    @property
    def decimate(self) -> int:
        """The input samples in one of the model's, and so in one lag."""
        return self._kernel.decimation

    @property
    def coefficients(self) -> Floats:
        """The latest fit's coefficients, shaped (channels, lags), from lag 1."""
        return self._kernel.coefficients()

    @property
    def partial_autocorrelation(self) -> Floats:
        """The latest window's partial autocorrelations, shaped (channels, lags), from lag 1."""
        return self._kernel.partial_autocorrelation()
