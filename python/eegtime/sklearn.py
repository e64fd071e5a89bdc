"""Hjorth's descriptors as features for scikit-learn. It needs the ``sklearn`` extra."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from eegtime.analysis.hjorth import FIELDS, hjorth
from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples, numeric
from eegtime.base.lazy import optional
from eegtime.prepare.filter import Band, band_edges, design
from eegtime.recording.mne_objects import is_mne, tracks

optional("sklearn", extra="sklearn", purpose="eegtime.sklearn")

from sklearn.base import BaseEstimator, TransformerMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["HjorthFeatures"]


class HjorthFeatures(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn transformer that gives a row of Hjorth's descriptors for each epoch.

    It takes an array shaped (epochs, channels, samples), one channel shaped (epochs, samples), or
    MNE ``Epochs``, whose voltages count in µV. The columns run by channel, then band, then feature.
    Each epoch is measured alone and `fit` learns only the channels, so nothing leaks between folds.
    A flat or non-finite channel gives NaN, as in `eegtime.hjorth`.

    Parameters
    ----------
    sfreq
        Samples per second, for an array. Without it, frequencies count in samples.
    bands
        Pairs (low, high) in hertz, or a dict of them by name; None among them is the unfiltered
        signal. Each epoch is filtered causally from its first sample, so it should last several
        cycles of the lowest edge, and several times 1 / (high − low).
    features
        Any of ``activity``, ``mobility``, ``complexity``, ``frequency`` and ``bandwidth``.
    threads
        Threads for each call; None is one for each processor. One suits ``n_jobs``.

    Attributes
    ----------
    ch_names_
        The channels seen in `fit`: MNE's names, or ``ch0``, ``ch1``, ...
    n_features_in_
        The length of the second axis seen in `fit`.

    References
    ----------
    Hjorth, B. (1970). EEG analysis based on time domain properties.

    Examples
    --------
    >>> epochs = np.random.default_rng(0).normal(size=(20, 2, 500))
    >>> features = HjorthFeatures(250, bands={"alpha": (8, 13), "beta": (13, 30)})
    >>> features.fit_transform(epochs).shape
    (20, 12)
    >>> features.get_feature_names_out()[2:4].tolist()
    ['ch0_alpha_complexity', 'ch0_beta_activity']
    """

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        bands: Mapping[str, Band] | Sequence[Band] | None = None,
        features: Sequence[str] = ("activity", "mobility", "complexity"),
        threads: int | None = 1,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.features = features
        self.threads = threads

    def fit(self, X: Any, y: object = None) -> Self:
        """Check the parameters, and note the channels. `y` is ignored."""
        epochs, sfreq, names = self._epochs(X, reset=True)
        self._features()
        checks.thread_count(self.threads)
        for band in self._bands().values():
            if band is not None and sfreq is None:
                raise ValueError("sfreq must be given to filter an array into bands, got None")
            design(1.0 if sfreq is None else checks.positive("sfreq", sfreq), band)
        self.ch_names_ = names or [f"ch{index}" for index in range(epochs.shape[1])]
        self._named = names is not None
        return self

    def transform(self, X: Any) -> Floats:
        """The features, shaped (epochs, channels × bands × features)."""
        check_is_fitted(self)
        epochs, sfreq, names = self._epochs(X, reset=False)
        renamed = self._named and names is not None and names != self.ch_names_
        if renamed or epochs.shape[1] != len(self.ch_names_):
            found = names or f"{epochs.shape[1]} channels"
            raise ValueError(f"X must have the channels seen in fit, {self.ch_names_}, got {found}")
        columns = []
        for band in self._bands().values():
            result = hjorth(epochs, sfreq, band=band, threads=self.threads)
            columns += [getattr(result, name) for name in self._features()]
        values: Floats = np.stack(columns, axis=-1).reshape(len(epochs), -1)
        return values

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> NDArray[Any]:
        """Names such as ``Cz_alpha_activity``. `input_features` may name an array's channels."""
        check_is_fitted(self)
        channels = self.ch_names_
        if input_features is not None:
            if len(input_features) != self.n_features_in_:
                raise ValueError(
                    f"input_features should have length equal to {self.n_features_in_}, "
                    f"got {len(input_features)}"
                )
            if len(input_features) == len(channels):  # Otherwise they name one channel's samples.
                channels = list(map(str, input_features))
        names = [
            "_".join(filter(None, (channel, band, feature)))
            for channel in channels
            for band in self._bands()
            for feature in self._features()
        ]
        return np.array(names, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = tags.input_tags.allow_nan = True
        return tags

    def _epochs(self, X: Any, *, reset: bool) -> tuple[Samples, float | None, list[str] | None]:
        """The samples shaped (epochs, channels, samples), their rate, and MNE's names."""
        sfreq = self.sfreq
        names = None
        pieces = X if isinstance(X, list) else [X]  # Cross-validation cuts Epochs into a list.
        if pieces and is_mne(pieces[0], "BaseEpochs"):
            X, sfreq, names = _from_mne(pieces, sfreq)
        elif isinstance(X, np.ma.MaskedArray):
            X = numeric("X", X)
        X = validate_data(self, X, reset=reset, allow_nd=True, ensure_all_finite=False)
        if X.ndim > 3:
            raise ValueError(f"X must be shaped (epochs, channels, samples), got {X.shape}")
        return X if X.ndim == 3 else X[:, np.newaxis], sfreq, names

    def _features(self) -> list[str]:
        names = [self.features] if isinstance(self.features, str) else list(self.features)
        if not names or len(set(names)) < len(names):
            raise ValueError(f"features must name one or more, each once, got {self.features!r}")
        return [checks.choice("features", name, FIELDS) for name in names]

    def _bands(self) -> dict[str, Band]:
        """Each band under the name that its columns carry."""
        if self.bands is None:
            return {"": None}
        if isinstance(self.bands, Mapping):
            named = {str(name): band for name, band in self.bands.items()}
        else:
            named = {_band_name(band): band for band in self.bands}
        if not named or len(named) < len(self.bands):
            raise ValueError(f"bands must hold one or more, each once, got {self.bands!r}")
        return named


def _band_name(band: Band) -> str:
    if band is not None and np.ndim(band) != 1:  # type: ignore[arg-type]
        raise TypeError(f"bands must hold pairs, such as [(8, 13)], got {band!r} among them")
    low, high = band_edges(band)
    return "" if band is None else f"{low or 0:g}-{high or np.inf:g}Hz"


def _from_mne(pieces: list[Any], sfreq: float | None) -> tuple[Floats, float, list[str]]:
    first = pieces[0]
    own = float(first.info["sfreq"])
    if sfreq is not None and not np.isclose(checks.positive("sfreq", sfreq), own):
        raise ValueError(f"sfreq must be left out or be the data's {own:g} Hz, got {sfreq}")
    if any(each.ch_names != first.ch_names or each.info["sfreq"] != own for each in pieces):
        raise ValueError("X must hold Epochs that share their channels and their rate")
    samples = np.concatenate([each.get_data(verbose="error") for each in pieces])
    gain = np.array([[track.gain] for track in tracks(first)])
    return samples * gain, own, list(first.ch_names)
