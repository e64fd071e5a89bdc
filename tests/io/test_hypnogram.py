import warnings
from contextlib import suppress
from datetime import UTC, datetime, time

import edfio
import mne
import numpy as np
import pytest

import eegtime as et

NIGHT = ["W", "W", "N1", "N2", "N2", "N3", "N3", "N2", "R", "R", "N2", "W"]
AASM = [["W", "N1", "N2", "N3", "R"].index(stage) for stage in NIGHT]
RK = [5 if code == 4 else code for code in AASM]
CLOCK = [
    f"{(23 + (118 + at) // 120) % 24:02}:{(59 + at // 2) % 60:02}:{at % 2 * 30:02}"
    for at in range(12)
]


def lines(*columns, head="", between=","):
    return head + "".join(between.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def night():
    raw = mne.io.RawArray(np.zeros((1, 3600)), mne.create_info(["C3"], 10, "eeg"), verbose="error")
    return et.read(raw.set_meas_date(datetime(2020, 1, 1, 23, 59, tzinfo=UTC)))


@pytest.fixture
def read(tmp_path, night):
    def read(text, *arguments):
        (tmp_path / "h.txt").write_text(text)
        return et.read_hypnogram(tmp_path / "h.txt", *arguments, recording=night)

    return read


def assert_the_night(stages):
    assert stages.label.tolist() == NIGHT
    assert (stages.onset.tolist(), set(stages.duration)) == (list(range(0, 360, 30)), {30})
    assert set(stages.kind) == {"stage"}


@pytest.mark.parametrize(
    "text",
    [
        lines(NIGHT),
        lines(NIGHT, head="Stage\n").replace("W", "WK").replace("R\n", "REM\n"),
        lines([f"Sleep stage {stage[-1]}" for stage in NIGHT]),
        lines([stage[-1] for stage in NIGHT]),
        " ".join(NIGHT),
        lines(NIGHT, head="hyp\n"),
        lines(range(12), NIGHT, head=",stage\n"),
        lines(NIGHT, [30] * 12, head="stage,duration\n"),
        lines(range(1, 13), [each[:5] for each in CLOCK], NIGHT, head="Epoch,Time,Stage\n"),
        lines(range(1, 13), NIGHT, between="\t"),
        lines(range(12), NIGHT, head="Epoch,Stage\n"),
        lines(range(0, 360, 30), NIGHT, between=" "),
        lines(CLOCK, NIGHT, head="Time,Stage\n"),
        lines([f"{each},000" for each in CLOCK], NIGHT, head="Rate: 30 s\n\n", between="; "),
        lines(range(1, 13), CLOCK, NIGHT),
        "<CMPStudyConfig><EpochLength>30</EpochLength>"
        + "".join(f"<SleepStage>{code}</SleepStage>" for code in RK)
        + "</CMPStudyConfig>",
        "<PSGAnnotation><ScoredEvent><EventType>Arousals</EventType></ScoredEvent>"
        + "".join(
            f"<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>x|{code}"
            f"</EventConcept><Start>{30 * at}</Start><Duration>30</Duration></ScoredEvent>"
            for at, code in enumerate(RK)
        )
        + "</PSGAnnotation>",
    ],
)
def test_every_form(read, text):
    assert_the_night(read(text))


@pytest.mark.parametrize(
    ("codes", "name"),
    [
        (AASM, "aasm"),
        (RK, "rk"),
        ([[5, 3, 2, 1, 4][code] for code in AASM], "dreams"),
        ([code + 1 for code in AASM], "from-one"),
    ],
)
def test_it_says_which_convention_it_assumed(read, codes, name):
    with pytest.warns(UserWarning, match=f"assumed to be numbered .*--codes {name}"):
        assert_the_night(read(lines(codes)))
    assert_the_night(read(lines([f"{code:e}" for code in codes]), None, name))
    assert_the_night(read(lines(codes, [0] * 12), None, name))
    assert_the_night(read(",".join(map(str, codes)), None, name))
    assert_the_night(read(lines(codes), 30, dict(zip(codes, NIGHT, strict=True))))


@pytest.mark.parametrize("codes", [[2, 3] * 6, [1] * 12, [1, 2] * 6])
def test_numbers_that_could_mean_several_things_are_refused(read, codes):
    with pytest.raises(ValueError, match="give --codes"):
        read(lines(codes))


def test_an_unknown_label_is_named_and_unscored_time_is_a_gap(read, night):
    with pytest.warns(UserWarning, match="no sleep stage is known as 'Dozing'"):
        stages = read(lines(["N2", "?", "N2", "Dozing", *NIGHT[4:]]))
    assert night.during("N2", stages).segments[:3].tolist() == [[0, 30], [60, 90], [120, 150]]


def test_a_length_that_does_not_fit_suggests_the_epoch(read):
    with pytest.warns(UserWarning, match="0 to 2160 s.*lasts 360 s: epochs of 5 s would fit"):
        read(lines(np.repeat(NIGHT, 6)))
    assert read(lines(np.repeat(NIGHT, 6)), 5).onset[-1] == 355


def test_edf_annotations_are_aligned_by_their_start(tmp_path, night):
    notes = [(0, 60, "Sleep stage 2"), (10, 3, "Arousal"), (60, 180, "Sleep stage 4")]
    edfio.Edf(
        [],
        annotations=[edfio.EdfAnnotation(*note) for note in notes],
        starttime=time(0, 1),
        recording=edfio.Recording(startdate=datetime(2020, 1, 2).date()),
    ).write(path := tmp_path / "h.edf")
    assert et.read_hypnogram(path, recording=night).onset.tolist() == [120, 180]
    assert night.during("N3", et.read_hypnogram(path)).segments.tolist() == [[180, 360]]


def test_real_hypnograms(data):
    with pytest.warns(UserWarning, match="--codes dreams"):
        stages = et.read_hypnogram(data / "sleep" / "dynamo_segment_stages.csv")
    assert stages.label[:2].tolist() == ["R", "W"]
    stages = et.read_hypnogram(data / "spindles" / "Hypnogram_excerpt1.txt", 5, "dreams")
    assert (len(stages), stages.label[0]) == (360, "W")
    stages = et.read_hypnogram(data / "formats" / "edf" / "SC4001EC-Hypnogram.edf")
    assert (len(stages), set(stages.label)) == (153, {"W", "N1", "N2", "N3", "R"})


def test_the_flags(tmp_path, run, rng):
    np.save(tmp_path / "a.npy", rng.normal(size=1200))
    (tmp_path / "h.txt").write_text(lines([9, 7, 7, 9, 9, 7]))
    flags = ["--sfreq", 20, "--during", "N2", "--codes", "7=N2,9=W", "--hypnogram-epoch", 10]
    status, out, err = run("profile", tmp_path / "a.npy", "--hypnogram", tmp_path / "h.txt", *flags)
    assert (status, err) == (0, "")
    assert [float(line.split(",")[2]) for line in out.splitlines()[1:]] == [10, 20, 50]


def test_unscored_epochs_keep_their_place(read):
    assert read(lines(["Unscored", "Movement", *NIGHT[2:]])).onset[0] == 60
    with pytest.warns(UserWarning, match="line 3 is blank"):
        read(lines([*NIGHT[:2], "", *NIGHT[2:]]))


@pytest.mark.parametrize("duration", [None, 30])
def test_edf_annotations_may_number_the_stages_between_w_and_r(tmp_path, duration):
    notes = [edfio.EdfAnnotation(30 * at, duration, stage[-1]) for at, stage in enumerate(NIGHT)]
    notes += [edfio.EdfAnnotation(0, None, "Lights off"), edfio.EdfAnnotation(47, 3, "Arousal")]
    edfio.Edf([], annotations=notes).write(tmp_path / "h.edf")
    assert_the_night(et.read_hypnogram(tmp_path / "h.edf"))


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_a_real_convention_is_found_or_refused_but_never_mistaken(data, number):
    path = data / "spindles" / f"Hypnogram_excerpt{number}.txt"
    with warnings.catch_warnings(action="ignore"), suppress(ValueError):
        assert list(et.read_hypnogram(path).label) == list(
            et.read_hypnogram(path, 30, "dreams").label
        )


STARTS = list(range(0, 360, 30))
STOPS = list(range(30, 390, 30))
DOTTED = [each.replace(":", ".") for each in CLOCK]
TITLE = "Export\nPatient ID:\t1234\nDate:\t01.01.85\nBed\t7\n" + "".join(
    f"SLEEP-{x}\n" for x in NIGHT * 2
)


@pytest.mark.parametrize(
    "text",
    [
        lines(NIGHT, STARTS, STOPS, head="class,start,stop\n"),
        lines(NIGHT, STARTS, STOPS),
        lines(NIGHT, STARTS, [30] * 12),
        lines(STARTS, STOPS, NIGHT),
        lines(NIGHT, STOPS, head="stage,end\n"),
        lines(NIGHT, STOPS),
        lines(NIGHT, STARTS),
        lines(NIGHT, CLOCK),
        lines(NIGHT, range(1, 13)),
        lines(NIGHT, range(1, 13), STOPS),
        lines(NIGHT, STOPS, [30] * 12),
        lines(NIGHT, CLOCK, range(60, 72)),
        lines(range(1, 13), NIGHT, [0, 1] * 6),
        lines(range(1, 13), NIGHT, head="Night one\n", between=" "),
        lines(DOTTED, NIGHT, head="Time [hh:mm:ss],Stage\n"),
        lines([f"01.01.2020 {each}" for each in DOTTED], NIGHT, head="time,stage\n"),
        lines(STARTS, CLOCK, NIGHT),
        lines(CLOCK, STARTS, NIGHT),
        lines(np.divide(STARTS, 60), NIGHT, head="onset,stage\nmin,-\n"),
        lines(STARTS, [30] * 12, NIGHT, head="onset,duration,stage\nseconds,seconds,\n"),
        lines(NIGHT, CLOCK, [30] * 12, head=TITLE + "Stage\tTime\tDuration\n", between="\t"),
        lines(STARTS, NIGHT, head="onset,stage\n") + "95,Arousal\n200,Hypopnea\n",
        lines(STARTS, STOPS, NIGHT, head="start,stop,label\n") + "90,96,Tone\n331,340,Arousal\n",
        lines(STARTS, [30] * 12, NIGHT, head="onset,duration,stage\n") + "95,6,N2\n",
    ],
)
def test_tables_of_starts_and_ends_give_one_night(read, text):
    with warnings.catch_warnings(action="error"):
        assert_the_night(read(text))


def test_runs_of_stages_last_as_they_are_written(read):
    stages = read("W 60\nN1 90\nN2 300\nR 359.992\n")
    assert stages.onset.tolist() == [0, 60, 90, 300]
    assert read("W,60\nN1,30\nN2,210\nR,60\n").onset.tolist() == [0, 60, 90, 300]
    stages = read("stage,start,stop\nW,0,60\nN2,120,360\n")
    assert stages.stage_at([30, 90, 150]).tolist() == ["W", "", "N2"]


def test_a_number_that_could_be_a_start_or_an_end_is_refused(read):
    with pytest.raises(ValueError, match="could be its start or its end"):
        read("W,30\nN1,90\nN2,120\nR,270\n")
    with pytest.raises(ValueError, match="line 3 must end after it begins"):
        read("stage,end\nW,90\nN1,60\n")


def test_two_scorers_are_named_as_such(read, tmp_path):
    with pytest.warns(UserWarning, match="columns 2 and 3 hold different stages"):
        assert_the_night(read(lines(STARTS, NIGHT, NIGHT[::-1], head="onset,first,second\n")))
    both = lines(STARTS * 2, [30] * 24, NIGHT + NIGHT[::-1], head="onset,duration,trial_type\n")
    with pytest.warns(UserWarning, match="'W' and 'N2' overlap at 30 s, as if from two scorers"):
        read(both)
    with pytest.warns(UserWarning, match="two scorers"):
        et.read_events(tmp_path / "h.txt", 10)


@pytest.mark.parametrize("stop", [[0, 1, 0], ["no", "yes", "no"]])
def test_a_stop_signal_is_no_end(tmp_path, stop):
    (tmp_path / "e.csv").write_text(lines([5, 9, 14], "aba", stop, head="onset,label,stop\n"))
    events = et.read_events(tmp_path / "e.csv", 10)
    assert (events.label.tolist(), events.duration.tolist()) == (["a", "b", "a"], [0, 0, 0])


def test_seconds_beside_a_clock_serve_where_the_start_is_unknown(tmp_path):
    path = tmp_path / "h.csv"
    path.write_text(lines(CLOCK[2:], STARTS[2:], NIGHT[2:], head="time,seconds,stage\n"))
    assert et.read_hypnogram(path).onset.tolist() == STARTS[2:]
