"""How questionnaires spell their answers: with a number attached, or as no answer at all."""

import re
from collections.abc import Collection, Mapping, Sequence

_NUMBER = r"(?P<code>[-+−]?\d{1,4})"
_BARE = re.compile(rf"{_NUMBER}(?P<label>)")
_MARKED = re.compile(rf"[(\[]?{_NUMBER} ?[-–—=:.)\]_] ?(?P<label>[^\W\d_].*)")
_BRACKETED = re.compile(rf"{_NUMBER} ?[(\[](?P<label>.+)[)\]]")
#: These may be amounts or counts, so their numbers must run on like those of a scale.
_LOOSE = [
    re.compile(rf"[(\[]?{_NUMBER}(?: [-–—=:]|[.):\]])? (?P<label>.+)"),
    re.compile(rf"(?P<label>\D.*?) ?(?:[(\[]|[-–=:] ){_NUMBER}[)\]]?"),
]
_UNIT = re.compile(
    r"([dghlmsty]|(?i:(sec(ond)?|min(ute)?|h(ou)?r|day|w(ee)?k|mo(nth)?|y(ea)?r|time|[mµμnkc][glm])s?"
    r"|(stunde|tag|woche|monat|jahr)e?n?|(heure|jour|semaine|an|hora|día|semana|año)s?|mois|mes(es)?))\b"
)
_RANGE = re.compile(r"(\d+) [-–] (\d+) (\w+)")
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
    labels = {level: label for level, (_, label) in found.items() if label}
    if len(set(codes.values())) < max(len(levels), 2) or not labels:
        return {}
    scale = [code for level, code in codes.items() if not is_no_answer(level)]
    unused = max(scale) - min(scale) + 1 - len(scale) if scale else 0
    if _are_amounts(labels, unused):
        return {}
    has_bare_numbers = len(labels) < len(levels)
    are_codes = all(_MARKED.fullmatch(level) or _BRACKETED.fullmatch(level) for level in labels)
    if unused > 1 and not are_codes and not has_bare_numbers:
        return {}
    return dict(sorted(codes.items(), key=lambda pair: pair[1]))


def _are_amounts(labels: Mapping[str, str], unused_steps: float) -> bool:
    """Whether the numbers have units, so that "1 year" is more than "6 months"."""
    with_unit = [level for level, label in labels.items() if _UNIT.match(label)]
    amounts = [level for level in with_unit if re.match(r"\d+[- ][^\W\d]", level)]
    ranges = filter(None, map(_RANGE.match, labels))  # As in "1 - 2 weeks" and "2 - 3 days".
    return (
        len(amounts) >= min(2, len(labels))
        or (len(with_unit) == len(labels) > 1 and unused_steps > 0)
        or len({r[3].rstrip("s") for r in ranges if int(r[1]) < int(r[2]) and _UNIT.match(r[3])})
        > 1
    )


def has_named_ends(scale: Sequence[str]) -> bool:
    """Whether rising answers start and end with different words, as "1 (never)" … "5 (always)"."""
    ends = filter(None, map(split_answer, (scale[0], scale[-1])))
    return len({label for _, label in ends if label}) == 2


def split_answer(level: str) -> tuple[float, str] | None:
    """The number and the words of one answer."""
    for pattern in (_BARE, _MARKED, _BRACKETED, *_LOOSE):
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
