"""The rules that every stream keeps. The one on allocation is tested in Rust."""

import copy
import pickle
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eegtime as et
from eegtime.analysis.stream import Stream
from tests.contract.case import assert_same
from tests.support import DTYPES, LAYOUTS

CASES = [
    case
    for path in sorted(Path(__file__).parent.glob("cases_*.py"))
    for case in import_module(f"tests.contract.{path.stem}").CASES
]
each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
independent = pytest.mark.parametrize(
    "case", [case for case in CASES if case.channel], ids=lambda case: case.name
)


def test_every_public_stream_is_in_the_suite():
    public = {getattr(et, name) for name in et.__all__}
    streams = {each for each in public if isinstance(each, type) and issubclass(each, Stream)}
    assert streams <= {type(case.make(2)) for case in CASES}


@each_case
@settings(max_examples=12)
@given(st.lists(st.floats(0, 1), max_size=12), st.sampled_from([1, 3, 8, 13]))
def test_chunking_does_not_change_the_output(case, shares, channels):
    x = case.signal(channels)
    cuts = [round(share * case.samples) for share in shares]
    whole = case.run(case.make(channels), x)
    assert all(values.size for values in whole.values())
    assert_same(case.run(case.make(channels), x, cuts + cuts[:1]), whole)


@each_case
def test_single_samples_give_the_same_output(case):
    x = case.signal(2)
    assert_same(case.run(case.make(2), x, range(case.samples)), case.run(case.make(2), x))


@each_case
def test_later_samples_never_change_earlier_output(case):
    x, cut = case.signal(3), case.samples * 3 // 4
    early = case.run(case.make(3), x[:, :cut])
    x[:, cut:] = 5 * case.signal(3, seed=1)[:, cut:]
    whole = case.run(case.make(3), x)
    assert_same({name: whole[name][..., : early[name].shape[-1]] for name in whole}, early)


@each_case
def test_after_reset_it_equals_a_new_one(case):
    stream, x = case.make(3), case.signal(3)
    used = case.signal(3, seed=1)[:, :-37]
    used[1, -5] = np.nan
    case.run(stream, used)
    stream.reset()
    assert_same(case.run(stream, x), case.run(case.make(3), x), rtol=0)


@each_case
@pytest.mark.parametrize(
    "clone",
    [copy.copy, copy.deepcopy, lambda stream: pickle.loads(pickle.dumps(stream))],
    ids=["copy", "deepcopy", "pickle"],
)
def test_a_copy_continues_identically(case, clone):
    stream, x, cut = case.make(3), case.signal(3), case.samples // 2 + 7
    case.run(stream, x[:, :cut])
    twin = clone(stream)
    expected = case.run(stream, x[:, cut:], first=cut)
    assert_same(case.run(twin, x[:, cut:], first=cut), expected, rtol=0)


@independent
def test_a_channel_does_not_depend_on_the_others(case):
    x = case.signal(11)
    x[3], x[5, 100], x[6, 200], x[7] = 0, np.nan, np.inf, x[7] * 1e30
    together = case.run(case.make(11), x)
    for index in (0, 4, 10):
        alone = case.run(case.make(1), x[index : index + 1])
        assert_same(case.channel(together, index), case.channel(alone, 0))


@each_case
def test_it_agrees_with_its_twin_at_every_level_dtype_and_layout(case, level):
    x = case.signal(11)
    expected = case.twin(x)
    for dtype in DTYPES:
        for arrange in LAYOUTS.values():
            assert_same(case.run(case.make(11), arrange(x.astype(dtype)), [700]), expected)


@each_case
def test_any_other_dtype_stride_alignment_or_byte_order_gives_the_same(case):
    x = case.signal(3)
    expected = case.run(case.make(3), x)
    unaligned = np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape)
    strided, backwards = np.repeat(x, 2, axis=1)[:, ::2], x[::-1, ::-1].copy()[::-1, ::-1]
    for other in (x.astype(">f8"), x.astype(">i2"), x.astype("i8"), unaligned, strided, backwards):
        assert_same(case.run(case.make(3), other), expected)


@each_case
def test_a_refused_chunk_leaves_the_stream_as_it_was(case):
    stream, x = case.make(3), case.signal(3)
    with pytest.raises(ValueError, match="3 channels"):
        case.feed(stream, x[:2], 0)
    with pytest.raises(TypeError, match="complex"):
        case.feed(stream, x + 0j, 0)
    assert_same(case.run(stream, x), case.run(case.make(3), x), rtol=0)


@each_case
def test_its_state_does_not_grow(case):
    stream, x, sizes = case.make(2), case.signal(2), []
    for turn in range(40):
        case.run(stream, x, first=turn * case.samples)
        sizes.append(len(pickle.dumps(stream)))
    assert sizes[-1] <= sizes[9] * 1.02 + 64
