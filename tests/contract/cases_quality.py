import eegtime as et
from tests.contract.case import SFREQ, Case
from tests.reference import quality as twin

FIELDS = ("bad", "amplitude", "correlation")


def expected(x):
    reasons, *measures = twin.findings(x, SFREQ, 0.6)
    return dict(zip(FIELDS, [reasons != "", *measures], strict=True))


CASES = [
    Case(
        "quality",
        lambda channels: et.QualityStream(channels, SFREQ, epoch=0.6),
        lambda result: {name: getattr(result, name) for name in FIELDS},
        expected,
        channel=None,
    )
]
