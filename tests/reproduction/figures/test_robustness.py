import math
from dataclasses import replace

from latentr2._reproduction.audit.finding import Outcome
from latentr2._reproduction.audit.robustness import VariantVerdict, read_verdicts, write_verdicts
from latentr2._reproduction.figures.robustness import verdict_grid

VARIANTS = [("seed", "7"), ("seed", "8"), ("reading", "NA")]
CHANGED = {("by seed", "8", "mixed"), ("by reading", "NA", "single")}
VERDICTS = [
    VariantVerdict(
        kind,
        variant,
        f"claim.{claim}.{setting}",
        Outcome.FAILS if (claim, variant, setting) in CHANGED else Outcome.HOLDS,
        0.25,
        f"with $1 {variant}",
        setting,
        claim,
        *("Section 4", "a quotation", "A criterion.", "A result."),
        post_hoc=False,
    )
    for kind, variant in VARIANTS
    for setting in ("single", "mixed")
    for claim in ("stable", "by reading", "by seed")
]


def test_claims_are_grouped_by_what_changes_them_and_the_changes_are_framed():
    [axes] = verdict_grid(VERDICTS).axes
    rows = {t.get_text(): t.get_position()[1] for t in axes.texts if t.get_position()[0] < 0.1}
    assert sorted(rows, key=rows.get) == [
        "Changes with the seed",
        "by seed",
        "Changes only with a reading or an extension",
        "by reading",
        "Never changes",
        "stable",
    ]
    columns = sorted(text.get_position()[0] for text in axes.texts if text.get_rotation())
    _legend, *frames = axes.collections[-1].get_offsets().tolist()
    assert frames == [[columns[4], rows["by seed"]], [columns[2], rows["by reading"]]]


def test_verdicts_survive_their_file(tmp_path):
    unchecked = replace(VERDICTS[0], outcome=Outcome.NOT_CHECKED, value=math.nan)
    write_verdicts(tmp_path / "v.csv", [*VERDICTS, unchecked])
    *read, last = read_verdicts(tmp_path / "v.csv")
    assert read == VERDICTS
    assert last.outcome is Outcome.NOT_CHECKED and math.isnan(last.value)
