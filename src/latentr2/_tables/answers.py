"""How questionnaires spell their answers: with a number attached, or as no answer at all."""

import re
from collections.abc import Collection

_NUMBER = r"(?P<code>[-+−]?\d{1,4})"
_BARE = re.compile(rf"{_NUMBER}(?P<label>)")
_MARKED = re.compile(rf"[(\[]?{_NUMBER} ?[-–—=:.)\]_] ?(?P<label>[^\W\d_].*)")
#: These may be amounts or counts, so their numbers must run on like those of a scale.
_LOOSE = [
    re.compile(rf"[(\[]?{_NUMBER}(?: [-–—=:]|[.):\]])? \(?(?P<label>.+?)\)?"),
    re.compile(rf"(?P<label>\D.*?) ?(?:[(\[]|[-–=:] ){_NUMBER}[)\]]?"),
]
_PERIOD = re.compile(
    r"(sec(ond)?|min(ute)?|h(ou)?r?|d(ay)?|w(ee)?k|mo(nth)?|y(ea)?r|time)s?\b", re.IGNORECASE
)
_NO_ANSWER = re.compile(
    r"(i )?(do ?n[o']?t|does ?n[o']?t|did ?n[o']?t) (know|apply|answer|remember|recall)"
    r"|(i )?(can ?n?[o']?t) (say|choose|tell|remember)|not (sure|applicable|answered|asked|stated)"
    r"|not (ascertained|reported|recorded|available)|no (answer|response|opinion|reply|data)"
    r"|(i('d| would)? )?(prefer|rather) not( to)?( say| answer| disclose| respond)?"
    r"|(declined?|refused?)( to (answer|say|state|respond))?|refusal|unknown|unsure|missing"
    r"|inapplicable|skipped|dk|dna|iap|na|n\.a|k\. ?a|keine angabe|weiss (ich )?nicht"
    r"|(angabe )?verweigert|unbekannt|fehlend"
    r"|(je )?ne sai[st] pas|nsp|refus|sans (réponse|opinion)|no (sabe|contesta|responde)|ns|nc"
)


def numbered(levels: Collection[str]) -> dict[str, float]:
    """The number in each level, rising, if all are answers like "1 - Very poor". Else nothing."""
    parts = {level: split_answer(level) for level in levels}
    found = {level: part for level, part in parts.items() if part}
    codes = {level: code for level, (code, _) in found.items()}
    labels = [label for _, label in found.values() if label]
    if len(set(codes.values())) < max(len(levels), 2) or not labels:
        return {}
    if any(_PERIOD.match(label) for label in labels):  # "1 year" is more than "6 months".
        return {}
    if not all(_BARE.fullmatch(level) or _MARKED.fullmatch(level) for level in levels):
        scale = [code for level, code in codes.items() if not is_no_answer(level)]
        if not scale or max(scale) - min(scale) > len(scale):  # One step may be unused.
            return {}
    return dict(sorted(codes.items(), key=lambda pair: pair[1]))


def split_answer(level: str) -> tuple[float, str] | None:
    """The number and the words of one answer."""
    for pattern in (_BARE, _MARKED, *_LOOSE):
        if len(level) < 300 and (match := pattern.fullmatch(level)):
            return float(match["code"].replace("−", "-")), match["label"]
    return None


def is_no_answer(level: object) -> bool:
    """Whether a level says "Don't know", "Refused" or the like, or several of these."""
    text = str(level).strip()
    words = ((split_answer(text) or (0, text))[1]).casefold().replace("’", "'").strip(" .[]")
    words = re.sub(r" \(\D*\)$", "", words)  # As in "Refused (volunteered)".
    if words in ("na", "ns", "nc", "dk", "dna"):  # Alone, these are as often places or molecules.
        return False
    return all(_NO_ANSWER.fullmatch(part) for part in re.split(r" ?[/,;] ?| or ", words))
