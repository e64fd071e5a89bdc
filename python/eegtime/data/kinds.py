"""A channel's kind from its name and unit, for every format and for live sources.

The user's word, a BIDS table and the file's own type all come before this guess.
"""

import re
from collections import Counter
from collections.abc import Sequence

KINDS = ("eeg", "eog", "ecg", "emg", "stim", "misc")

# The types that files state. Any other of BIDS's or MNE's is misc.
_STATED = {
    **{kind: kind for kind in KINDS},
    **dict.fromkeys(("seeg", "ecog", "dbs", "ieeg", "lfp"), "eeg"),
    **dict.fromkeys(("heog", "veog"), "eog"),
    **dict.fromkeys(("trig", "trigger", "triggers", "trg", "marker", "markers"), "stim"),
    "ekg": "ecg",
}
_NO_TYPE = ("", "n/a", "na", "none", "unknown", "undefined", "data", "exg")

# Patterns are matched against a name's words: "EEG LOC1-Ref" is "loc 1".
_TRIGGER = (
    r"(status|trig(ger)?s?|trg|sti|stim(ulus)?( channel)?|(dig )?dtrig|ttl|trigger channel"
    r"|markers?( ?(value( ?int)?|hardware|channel|column|code|id))?)( \d+)?"
)
# What a device logs about itself, or works out from the EEG.
_HOUSEKEEPING = (
    r"counter|sequence|seq|(sample|packet|package|frame) ?(index|count(er)?|num(ber)?|no|id)"
    r"|clock|(original ?)?time ?stamps?|time ?offset|sampling rate|adc status"
    r"|(raw ?)?cq|eq|hsi|quality|contact|head ?band ?on|interpolated|validation ?(indicator)?"
    r"|batt(ery)?(percent|level)?|rssi|accel(erometer)?[xyz]?|acc[xyz]?|gyros?(cope)?[xyz]?"
    r"|mag(netometer)?[xyz]?|mot|mems|quaternion|pow|pm|marker ?(index|type)|event (date|duration)"
    r"|(delta|theta|alpha|beta|gamma) (tp|af) \d+|mellow|concentration"
)
_SENSORS = (
    r"resp\w*|breath\w*|(air)?flow|nasal|oral|therm(istor|o|ocouple)?|cannula|pres(sure)?|ptaf"
    r"|[bc]?pap|[ie]pap|leak|thor\w*|thx|chest|abd\w*|effort|rip|belt|snor\w*|mic(rophone)?|sound"
    r"|audio|s[ap]+o 2|o?sat(uration)?|ox stat(us)?|(et)?co 2|pleth\w*|ppg|puls\w*|hr|pr|ibi|ptt"
    r"|heart ?rate|pos(ition|angle)?|body|activity|motion|light|temp(erature)?|gsr|eda|scr|ergo?"
    r"|dc|photic|photo\w*|imp(edance)?|impédance|events?|voltage|bursts|suppr"
)
_BY_WORD = {
    "eog": r"[hvlr]?eog\w*|[lr]oc|eyes?|(lo|io|so) [12]|e [12] [ma] [12]|e [12] fpz",
    "ecg": r"e[ck]g\w*",
    "emg": r"[lr]?emg\w*|chin[lrz]?|(sub)?mental(is)?|[lr]?leg[lr]?|[lr]at|tib\w*|masseter|plm"
    r"|[lr]?arm[lr]?",
    "misc": f"{_HOUSEKEEPING}|{_SENSORS}",
}
# Also the names of depth electrodes, such as ACC1 to ACC8 in the anterior cingulate.
_SHAFT = re.compile(r"(acc|temp|[lr]at|[lr]oc|mag|pos|mot|hr|pr|pm|lo|io|so|mic|rip|cq|eq|sat) \d+")


def stated_kind(written: str) -> str | None:
    """The kind for a type as a file or a stream writes it, or None if that says nothing."""
    text = written.strip().casefold()
    return None if text in _NO_TYPE else _STATED.get(text, "misc")


def _words(name: str) -> str:
    """Without the prefixes and references that clinical systems give to every input."""
    text = " ".join(re.findall(r"\$?[^\W\d_]+|\d+", name.casefold()))
    return re.sub(r"^(eeg|pol) | (ref|le)$", "", text)


def _holds(pattern: str, words: str) -> bool:
    return re.search(rf"(^| )({pattern})($| )", words) is not None


def is_trigger(name: str) -> bool:
    return re.fullmatch(_TRIGGER, _words(name)) is not None


def is_housekeeping(name: str) -> bool:
    """Whether it is a counter, a clock, or a measure of contact, charge, motion or band power."""
    words = _words(name)
    return _holds(_HOUSEKEEPING, words) and not _SHAFT.fullmatch(words)


def guess_kinds(names: Sequence[str], units: Sequence[str]) -> list[str]:
    """An unknown name is EEG if its unit is "uV" or none. Some names depend on the others."""
    words = list(map(_words, names))
    shafts = Counter(match[1] for each in words if (match := _SHAFT.fullmatch(each)))
    # In a sleep study E1 and E2 are at the eyes. In a numbered net they are two of many.
    has_sites = any(re.match(r"(f|c|o|fp) ?[1-4z]\b", each) for each in words)
    eyes = {"e 1", "e 2", "e 1 e 2"} if has_sites and "e 3" not in words else set()
    kinds = []
    for name, own, unit in zip(names, words, units, strict=True):
        shaft = _SHAFT.fullmatch(own)
        found = (kind for kind, pattern in _BY_WORD.items() if _holds(pattern, own))
        if re.fullmatch(_TRIGGER, own):
            kinds.append("stim")
        elif own.startswith("$") or own in ("time", "times", "index") or _holds("imp\\w*", own):
            kinds.append("misc")
        elif own in eyes:
            kinds.append("eog")
        elif not (shaft and shafts[shaft[1]] > 3) and (kind := next(found, None)):
            kinds.append(kind)
        else:
            is_eeg = unit in ("uV", "") or name.strip().casefold().startswith("eeg")
            kinds.append("eeg" if is_eeg else "misc")
    return kinds
