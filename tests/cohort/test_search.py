from pathlib import Path

import pytest

from eegtime.engine.cohort.search import search
from tests.support import needs_posix


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def touch(names, text="1,2\n3,4\n"):
    for path in map(Path, names.split()):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def found(*arguments):
    result = search(map(Path, arguments))
    assert not result.errors
    return " ".join(map(str, result.files))


def test_a_folder_gives_its_recordings_at_any_depth_in_order():
    touch("d/b.EDF d/a/c.bdf d/m.csv d/n.txt d/e.mff/signal1.bin d/x.png d/.h.edf d/.git/y.edf")
    assert found("d") == "d/a/c.bdf d/b.EDF d/e.mff d/m.csv d/n.txt"


def test_a_recording_in_several_files_counts_once():
    touch("d/a.vhdr d/a.vmrk d/a.eeg d/b.set d/b.fdt d/c_raw.fif d/c_raw-1.fif d/e_raw-1.fif")
    assert found("d") == found("d/*") == "d/a.vhdr d/b.set d/c_raw.fif d/e_raw-1.fif"
    assert found("d/a.eeg", "d/a.vhdr", "d/a.vmrk", "d/b.fdt") == "d/a.vhdr d/b.fdt"


def test_sidecars_and_prose_are_left_out_and_named():
    touch("d/a.edf d/a-Hypnogram.edf d/a_events.tsv d/a-eve.fif d/task-events.edf")
    touch("d/notes.txt", "Subject 12 moved during the second run.\n")
    touch("d/Hypnogram_a.txt")
    assert found("d") == "d/a.edf d/task-events.edf"
    assert len(search([Path("d")]).left_out) == 5
    assert found("d/notes.txt", "d/*.tsv") == "d/notes.txt d/a_events.tsv"


def test_an_earlier_table_is_no_recording():
    touch("d/a.csv")
    touch("d/old.csv", "file,channel,start_s,activity\n")
    assert found("d") == found("d/*.csv") == "d/a.csv"


def test_a_bids_tree_gives_only_its_subjects_eeg():
    wanted = "b/sub-1/eeg/sub-1_task-a_eeg.vhdr b/sub-2/ses-1/ieeg/sub-2_ses-1_task-a_ieeg.edf"
    touch(f"{wanted} b/dataset_description.json b/participants.tsv b/sourcedata/raw.edf")
    touch("b/derivatives/x/sub-1/eeg/sub-1_task-a_eeg.edf b/sub-1/beh/sub-1_task-a_beh.tsv")
    touch(" ".join(f"b/sub-1/eeg/sub-1_task-a_eeg.{end}" for end in ("eeg", "vmrk", "json")))
    assert found("b") == found(".") == found("b/sub-*") == wanted
    assert found("b/sub-1") == wanted.split()[0]
    assert found("b/derivatives") == "b/derivatives/x/sub-1/eeg/sub-1_task-a_eeg.edf"


def test_a_real_bids_tree(data):
    files = search([data / "formats" / "bids" / "tiny_bids"]).files
    assert [path.name for path in files] == ["sub-01_ses-eeg_task-rest_eeg.vhdr"]


def test_patterns_expand_but_a_name_that_exists_is_itself():
    touch("d/a1.edf d/a[1].edf d/s/a2.edf d/s/b.bdf")
    assert found("d/**/a?.edf") == "d/a1.edf d/s/a2.edf"
    assert found("d/a[1].edf") == "d/a[1].edf"


@needs_posix
def test_repeats_and_loops_count_once_but_links_to_one_file_stay_apart():
    touch("d/a.edf")
    Path("d/up").symlink_to(Path("d").absolute())
    Path("d/b.edf").symlink_to("a.edf")
    Path("d/broken.edf").symlink_to("gone")
    assert found("d", "d/../d/a.edf", Path("d").absolute()) == "d/a.edf d/b.edf d/broken.edf"


def test_an_argument_that_gives_nothing_is_an_error():
    touch("d/x.png")
    errors = search([Path("d"), Path("*.edf")]).errors
    assert list(map(str, errors)) == ["d: it holds no recording", "*.edf: it matches no recording"]
