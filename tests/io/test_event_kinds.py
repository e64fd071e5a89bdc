"""What an event is, and which are taken for stimuli."""

import warnings
from contextlib import nullcontext
from datetime import UTC, datetime

import mne
import numpy as np
import pytest

import eegtime as et

SAMPLES = np.arange(100, 2800, 140)
NOISE = np.random.default_rng(0).normal(0, 5, 3000)


def raw_with(notes=(), line=None):
    """`notes` are (onset, duration, label)."""
    names = {"Cz": "eeg"} | ({} if line is None else {"STI": "stim"})
    info = mne.create_info(list(names), 100, list(names.values()))
    raw = mne.io.RawArray([NOISE * 1e-6, line][: len(names)], info, verbose="error")
    raw.set_meas_date(datetime(2020, 1, 1, 23, 59, 50, tzinfo=UTC))
    return raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)) if notes else None)


def pulses(codes=1, idle=0):
    line = np.full(3000, idle, float)
    line[SAMPLES[:, None] + np.arange(5)] = np.resize(codes, len(SAMPLES))[:, None]
    return line


def marks(label, shift=0.0):
    return [(sample / 100 + shift, 0, label) for sample in SAMPLES]


def swept(data, **options):
    return et.evoked(data, gate=False, **options).sample.tolist()


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        *(("Stimulus/S  1", "stimulus"), ("S  2", "stimulus"), ("go", "stimulus")),
        *(("Response/R  1", "response"), ("button_press", "response")),
        *(("BAD_movement", "bad"), ("Bad Interval/UserDefined", "bad"), ("bad_eye", "bad")),
        *(("Sleep stage 2", "stage"), ("Comment/eyes open", "comment")),
        *(("SyncStatus/Sync On", "system"), ("boundary", "system"), ("refused tone 60", "system")),
    ],
)
def test_kinds_by_label(label, kind):
    assert et.Events.from_onsets([1, 50], 100, label=label).kind.tolist() == [kind] * 2


def test_short_names_are_stages_only_if_they_last_or_lie_far_apart():
    assert set(et.Events.from_onsets([0, 30, 60], 1, label=["W", "N1", "R"]).kind) == {"stage"}
    assert set(et.Events.from_onsets([0, 2, 4], 1, label=["L", "R", "R"]).kind) == {"stimulus"}


def test_only_stimuli_are_averaged_and_a_code_finds_its_label():
    others = [*marks("SyncStatus/Sync On", 0.3), *marks("Response/R  1", 0.4), (5, 0, "Comment/x")]
    raw = raw_with([*marks("Stimulus/S  1"), *others])
    assert swept(raw) == swept(raw, event_id=1) == SAMPLES.tolist()
    assert swept(raw, event_id="Response/R  1") == (SAMPLES + 40).tolist()
    assert "'Stimulus/S  1'" in repr(et.evoked(raw))


@pytest.mark.parametrize(
    ("notes", "line", "guess"),
    [
        ([*marks("go"), (4.4, 0, "cough")], None, "'go', and not 'cough'"),
        ([(4.4, 0, "cough"), (9.9, 0, "cough")], pulses(), "'1', and not 'cough'"),
        ([*marks("left")[::2], *marks("right")[1::2]], None, "'left', 'right'"),
        (marks("Comment/tone"), None, "'Comment/tone'"),
    ],
)
def test_a_guess_is_a_warning(notes, line, guess):
    with pytest.warns(UserWarning, match=f"stimuli are taken to be {guess}"):
        assert swept(raw_with(notes, line)) == SAMPLES.tolist()


@pytest.mark.parametrize("options", [{}, {"causal": True}, {"test": "before_after"}])
def test_a_bad_span_rejects_the_sweeps_that_mne_does(tmp_path, options):
    raw = raw_with([*marks("go"), (0, 6.6, "BAD_a"), (9.95, 0.2, "BAD_b"), (13.3, 0.2, "BAD_c")])
    rows = np.c_[SAMPLES, 0 * SAMPLES, 1 + 0 * SAMPLES]
    kept = mne.Epochs(raw, rows, tmin=-0.1, tmax=0.55, verbose="error").drop_bad(verbose="error")
    replaced = et.read(raw, events=et.Events.from_onsets(SAMPLES / 100, 100))
    for data, events in ((raw, None), (raw, rows), (replaced, None)):
        result = et.evoked(data, events=events, gate=False, keep_sweeps=True, **options)
        assert np.flatnonzero(result.accepted).tolist() == kept.selection.tolist()
    result.save(tmp_path / "a.npz")
    assert et.Evoked.load(tmp_path / "a.npz").rejected == {"bad span": 20 - len(kept)}
    with np.load(tmp_path / "a.npz") as stored:  # Users keep this number.
        assert set(stored["cut"].tolist()) == {0, 15}


def test_other_analyses_warn_of_bad_spans_until_they_are_left_out():
    rec = et.read(raw_with([(10, 5, "BAD_movement")]))
    with pytest.warns(UserWarning, match="1 bad span will be analysed"):
        et.hjorth(rec, epoch=5)
    assert et.hjorth(rec.during("good"), epoch=5).start.tolist() == [0, 5, 15, 20, 25]


@pytest.mark.parametrize("early", [0, 0.004, 0.009])
def test_an_annotation_and_its_trigger_are_one_event(early):
    rec = et.read(raw_with(marks("go", -early), pulses([3, 4])))
    assert rec.events.label.tolist() == ["go"] * 20
    assert len(rec.events.pick(3)) == 10


@pytest.mark.parametrize(
    ("line", "codes"),
    [
        (pulses([0xFF00 + 202, 0xFF01], 0xFF00), ["202", "1"]),
        (pulses([100, 250], 255), ["100", "250"]),
        (pulses([254, 251], 255), ["1", "4"]),
        (pulses(0, 5), ["5", "5"]),
        (pulses([1, 2], 255), ["1", "2"]),
        (pulses([3, 7], -1), ["3", "7"]),
        (pulses([7.00000047, 28.9999998]), ["7", "29"]),
        (pulses([1e-6, 2e-6]), ["1", "2"]),
        (pulses(3.3), ["1", "1"]),
    ],
)
def test_idle_levels_and_whole_codes(line, codes):
    with pytest.warns(UserWarning, match="rests at") if line[0] % 256 else nullcontext():
        events = et.read(raw_with(line=line)).events
    assert events.sample.tolist() == SAMPLES.tolist()
    assert events.label.tolist() == codes * 10


def test_a_line_that_holds_each_code_has_no_idle_level():
    line = np.repeat([0, 1, 2, 1, 3, 1], [100, 900, 300, 900, 300, 500])
    assert et.read(raw_with(line=line)).events.label.tolist() == [*"12131"]


@pytest.mark.parametrize("line", [pulses(5), pulses(0, 5), 3 + pulses(4.5)])
@pytest.mark.parametrize("step", [1e-9, 0.05])
def test_an_analogue_line_is_thresholded(line, step):
    with pytest.warns(UserWarning, match="is analogue: each pulse"):
        events = et.read(raw_with(line=np.rint((line + NOISE / 50) / step) * step)).events
    assert events.sample.tolist() == SAMPLES.tolist()


@pytest.mark.parametrize("line", [NOISE, np.sin(np.arange(3000) / 9), pulses([2, 5]) + NOISE / 50])
def test_one_without_clear_pulses_gives_none(line):
    with pytest.warns(UserWarning, match="analogue, and has no pulses"):
        assert not len(et.read(raw_with(line=line)).events)


@pytest.mark.parametrize(
    "text",
    [
        "latency\ttype\n2.0\tgo\n14.5\tgo\n",
        "latency (ms),type\n2000,go\n14500,go\n",
        "onset,label\n2020-01-01 23:59:52,go\n2020-01-02T00:00:04.5,go\n",
        "onset;label\n01.01.2020 23:59:52;go\n02.01.2020 00:00:04,5;go\n",
        "time,label\n23:59:52,go\n00:00:04.5,go\n",
        "```\nonset,label\n２,go\n14.5,go\nTotal,2\n```\n",
    ],
)
def test_forms_of_an_events_table(tmp_path, text):
    (tmp_path / "e.txt").write_text(text, "utf-8")
    events = et.read(raw_with(), events=tmp_path / "e.txt").events
    assert (events.sample.tolist(), set(events.label)) == ([200, 1450], {"go"})


def test_clock_times_that_are_not_the_recordings_count_from_its_start(tmp_path):
    (path := tmp_path / "e.csv").write_text("time,label\n0:00:02,go\n0:00:14.5,go\n")
    raw = raw_with().set_meas_date(datetime(2020, 1, 1, 9, tzinfo=UTC))
    assert et.read(raw, events=path).events.onset.tolist() == [2, 14.5]


def test_eeglabs_latencies_are_samples_and_a_value_column_can_be_chosen(tmp_path):
    (path := tmp_path / "e.txt").write_text("latency\ttype\tvalue\n201\tgo\t1\n1451\tgo\t2\n")
    with pytest.warns(UserWarning, match="samples from 1"):
        assert et.read_events(path, 100).pick(2).onset.tolist() == [14.5]


def test_thousands_separators_are_not_taken_for_decimal_marks(tmp_path):
    (path := tmp_path / "e.csv").write_text('onset,label\n0,a\n600,a\n"1,200",a\n')
    with pytest.raises(ValueError, match=r"line 4.*thousands"):
        et.read_events(path, 100)


@pytest.mark.parametrize(
    ("onsets", "cause"),
    [(SAMPLES * 10, "milliseconds"), (SAMPLES, "samples"), (SAMPLES / 100 + 1e6, "another clock")],
)
def test_events_outside_the_recording_name_the_likely_cause(onsets, cause):
    with pytest.warns(UserWarning, match=f"all 20 events lie outside.*{cause}"):
        rec = et.read(raw_with(), events=et.Events.from_onsets(onsets, 100))
    with pytest.raises(ValueError, match=cause):
        et.evoked(rec)


def test_a_bids_table_comes_before_a_stray_annotation(tmp_path):
    raw_with([(0, 0, "start"), (20, 2, "BAD_x")]).save(tmp_path / "sub-1_eeg.fif", verbose="error")
    (tmp_path / "sub-1_events.tsv").write_text("onset\tduration\ttrial_type\n2\t0\tgo\n")
    assert et.read(tmp_path / "sub-1_eeg.fif").events.label.tolist() == ["go", "BAD_x"]


@pytest.mark.parametrize("label", ["start", "sample", "T", "artifact", "bad", "response_cue"])
def test_a_condition_may_have_any_name(tmp_path, label):
    rows = "".join(f"{sample / 100},{[label, 2][at % 2]}\n" for at, sample in enumerate(SAMPLES))
    (path := tmp_path / "e.csv").write_text("onset,label\n" + rows)
    assert et.evoked(et.read(raw_with(), events=path), gate=False).n_accepted == 20


@pytest.mark.parametrize(
    ("line", "count"),
    [
        (np.tile(np.repeat([0, 5], [20, 280]), 10), 10),
        (np.tile(np.repeat([1, 2], [160, 140]), 10), 20),
        (
            np.r_[np.repeat([0, 200], 5), np.tile(np.repeat([0, 1, 0, 2], [6, 4, 6, 4]), 150)][
                :3000
            ],
            300,
        ),
    ],
    ids=["long pulses", "two states", "fast codes"],
)
def test_a_digital_line_loses_no_code(line, count):
    assert len(et.read(raw_with(line=line)).events) == count


@pytest.mark.parametrize(
    "line",
    [
        np.maximum(np.rint(pulses(3000) + NOISE), 0),
        pulses(3000) + np.rint(NOISE / 20) * (pulses() == 0),
        pulses() * (5 + NOISE / 100),
    ],
    ids=["clipped at 0", "quiet", "noisy top"],
)
def test_analogue_lines_with_a_clean_side(line):
    with pytest.warns(UserWarning, match="is analogue: each pulse"):
        assert et.read(raw_with(line=line)).events.sample.tolist() == SAMPLES.tolist()


def test_event_id_may_be_an_iterator():
    rec = et.read(raw_with(line=pulses([1, 2])))
    assert swept(rec, event_id=iter([1])) == SAMPLES[::2].tolist()
    assert (
        len(et.entrainment(rec, frequency=10, event_id=iter([1]), duration=1).locking.start) == 10
    )
    with pytest.raises(ValueError, match="no event has the label '9'"):
        rec.events.pick(iter([9]))


def with_table(tmp_path, head, *kinds):
    rows = "".join(f"{1 + 1.013 * at:.2f},{kinds[at % len(kinds)]}\n" for at in range(24))
    (tmp_path / "e.csv").write_text(f"onset,{head}\n{rows}")
    events = et.read_events(tmp_path / "e.csv", 100)
    return et.Recording(np.random.default_rng(0).normal(size=3000), 100, events=events)


def sweeps_by_condition(recording, event_id):
    found = et.evoked(recording, event_id=event_id, gate=False)
    return {name: len(each.sample) for name, each in found.conditions.items()}


def test_codes_that_share_a_label_stay_apart_when_asked_for(tmp_path):
    recording = with_table(tmp_path, "trial_type,value", "tone,11", "tone,12", "tone,12", "flash,3")
    assert sweeps_by_condition(recording, [11, 12]) == {"tone/11": 6, "tone/12": 12}
    assert sweeps_by_condition(recording, {"low": 11, "high": 12}) == {"tone/11": 6, "tone/12": 12}
    assert sweeps_by_condition(recording, ["tone", 3]) == {"flash": 6, "tone": 18}
    assert sweeps_by_condition(recording, 12) == {"tone": 12}


def test_event_type_names_events_that_it_tells_apart(tmp_path):
    recording = with_table(tmp_path, "event_type,value", "face,13", "house,14")
    assert sweeps_by_condition(recording, "face") == sweeps_by_condition(recording, 13)
    recording = with_table(tmp_path, "event_type,value", "stimulus,13", "stimulus,14")
    assert sweeps_by_condition(recording, None) == {"13": 12, "14": 12}


def test_a_code_finds_its_floating_point_form():
    events = et.Events.from_onsets([1, 2, 3], 100, label=["1.0", "2.0", "1.5"])
    assert events.pick(1).onset.tolist() == events.pick("1.0").onset.tolist() == [1]


def test_an_event_id_with_two_meanings_names_both(tmp_path):
    events = et.Events.from_onsets([1, 2, 3], 100, label=["1", "10", "2"])
    with pytest.warns(UserWarning, match="taken to mean '2', but could mean '10'"):
        events.pick({"10": 2})
    table = with_table(tmp_path, "trial_type,value", "Stimulus/S  2,1", "Stimulus/S  4,2").events
    with pytest.warns(UserWarning, match="mean 'Stimulus/S  4', but could mean 'Stimulus/S  2'"):
        table.pick(2)
    with warnings.catch_warnings(action="error"):
        assert len(table.pick({"Stimulus/S  4": 2})) == len(table.pick("Stimulus/S  2")) == 12
