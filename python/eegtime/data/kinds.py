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
    r"|trig ?in|din|mkr"
    r"|markers?( ?(value( ?int)?|hardware|channel|column|code|id))?)( \d+)?"
)
# What a device logs about itself, or works out from the EEG.
_HOUSEKEEPING = (
    r"counter|sequence|seq|(sample|packet|package|frame) ?(index|count(er)?|num(ber)?|no|id)"
    r"|clock|(original ?)?time ?stamps?|time ?offset|sampling rate|adc status"
    r"|(raw ?)?cq|eq|hsi|quality|head ?band ?on|interpolated|validation ?(indicator)?"
    r"|batt(ery)?(percent|level)?|rssi|accel(erometer)?[xyz]?|acc[xyz]?|gyros?(cope)?[xyz]?"
    r"|mag(netometer)?[xyz]?|mot|mems|quaternion|pow|pm|marker ?(index|type)|event (date|duration)"
    r"|gyr|cnt|bat|valid|dt|delta ?time|sync|optics|[xyz] dir"
    r"|(delta|theta|alpha|beta|gamma) (tp|af) \d+|mellow|concentration"
)
_SENSORS = (
    r"resp\w*|breath\w*|\w*flow|nasal|oral|therm(istor|o|ocouple)?|cannula|pres(sure)?|ptaf"
    r"|[bc]?pap|[ie]pap|leak|thor\w*|thx|chest|abd\w*|effort|rip|belt|snor\w*|mic(rophone)?|sound"
    r"|audio|s[ap]+o 2|o?sat(uration)?|ox stat(us)?|(et|tc)?co 2|pleth\w*|ppg|puls\w*|hr|pr|ibi|ptt"
    r"|heart ?rate|pos(ition|angle)?|body|activity|motion|light|temp(erature)?|gsr|eda|scr|ergo?"
    r"|dc|photic|photo\w*|imp(edance)?|impédance|events?|voltage|bursts|suppr|h r|oxstat"
    r"|ripsum|newair"
)
_BY_WORD = {
    "eog": r"\w*eog\w*|[lr]oc|eyes?|(lo|io|so) [12]|e [12] [ma] [12]|e [12] (fpz|cz)",
    "ecg": r"\w*e[ck]g\w*",
    "emg": r"\w*emg\w*|[lr]?chin[a-z]?|(sub)?mental(is)?|[lr]?leg[lr]?|[lr]at|tib\w*|masseter|plm"
    r"|[lr]?arm[lr]?",
    "misc": f"{_HOUSEKEEPING}|{_SENSORS}",
}
# Also the names of depth electrodes, such as ACC1 to ACC8 in the anterior cingulate.
_SHAFT = re.compile(
    r"(acc|temp|[lr]at|[lr]oc|mag|pos|mot|hr|pr|pm|lo|io|so|mic|rip|cq|eq|sat|bat|dt) \d+( .*)?"
)
# A name that begins with a site on the scalp is EEG, unless it is a measure of that electrode.
_SITE = re.compile(r"(fp|af|f|fc|ft|c|t|cp|tp|p|po|o)( \d+|z)\b")


def stated_kind(written: str) -> str | None:
    """The kind for a type as a file or a stream writes it, or None if that says nothing."""
    text = written.strip().casefold()
    return None if text in _NO_TYPE else _STATED.get(text, "misc")


def _words(name: str) -> str:
    """Without the prefixes and references that clinical systems give to every input."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", name)  # As in LeftLeg.
    text = " ".join(re.findall(r"\$?[^\W\d_]+|\d+", spaced.casefold()))
    return re.sub(r"^(eeg|pol) | (ref|le)$", "", text)


def _holds(pattern: str, words: str) -> bool:
    return re.search(rf"(^| )({pattern})($| )", words) is not None


def is_trigger(name: str) -> bool:
    return re.fullmatch(_TRIGGER, _words(name)) is not None


def _in_shafts(words: Sequence[str]) -> list[bool]:
    stems = [match and match[1] for match in map(_SHAFT.fullmatch, words)]
    counts = Counter(stems)
    return [stem is not None and counts[stem] > 3 for stem in stems]


def housekeeping(names: Sequence[str]) -> list[bool]:
    """Which are counters, clocks, or measures of contact, charge, motion or band power."""
    words = list(map(_words, names))
    pairs = zip(words, _in_shafts(words), strict=True)
    return [_holds(_HOUSEKEEPING, own) and not is_depth for own, is_depth in pairs]


def guess_kinds(names: Sequence[str], units: Sequence[str]) -> list[str]:
    """An unknown name is EEG if its unit is "uV" or none. Some names depend on the others."""
    words = list(map(_words, names))
    # In a sleep study E1 and E2 are at the eyes. In a numbered net they are two of many.
    has_sites = any(map(_SITE.match, words))
    eyes = {"e 1", "e 2", "e 1 e 2"} if has_sites and "e 3" not in words else set()
    kinds = []
    for name, own, unit, is_depth in zip(names, words, units, _in_shafts(words), strict=True):
        is_site = _SITE.match(own) and not _holds(f"{_HOUSEKEEPING}|\\w*e[ockm]g", own)
        found = (kind for kind, pattern in _BY_WORD.items() if _holds(pattern, own))
        if re.fullmatch(_TRIGGER, own):
            kinds.append("stim")
        elif own.startswith("$") or own in ("time", "times", "index") or _holds("imp\\w*", own):
            kinds.append("misc")
        elif own in eyes:
            kinds.append("eog")
        elif not is_depth and not is_site and (kind := next(found, None)):
            kinds.append(kind)
        else:
            is_eeg = unit in ("uV", "") or name.strip().casefold().startswith("eeg")
            kinds.append("eeg" if is_eeg else "misc")
    return kinds
