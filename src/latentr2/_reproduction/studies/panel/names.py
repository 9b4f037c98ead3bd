"""What a column's name suggests, in English or German. A name is a clue, never a proof."""

import re
import unicodedata

_ROLES = {  # each pattern is sought in the name's words, joined by spaces
    "AN": r"androstenon|\bandro\b|^(log|ln|lg|z)? ?(an|andr?|andros|androst)\b{units}$",
    "SK": r"s[kc]atol|methylindol|^(log|ln|lg|z)? ?(sk|skat?)\b{units}$",
    "rating": r"rating|score|bewertung|geruch|abweichung|odou?r|smell|taint|sensor|intensit|panel\b"
    r"|\b(note|urteil|devia\w+)\b|^{mean}( assessors?| panel\w*)?$|^panel\w*mean$",
    "sample": r"^((sample|proben?|animal|tier|carcass|pig|boar|eber|lfd|fat) ?)?"
    r"(id|nr|no|num|number|nummer|code)?$",
}
_PARTS = {
    "units": r"( (log|ln|lg|z|[mμunk]?[gl]|pp[mb]|\d+|per|pro|fat|fett|con\w*|kon\w*|mean))*",
    "mean": r"(mean|avg|ave|average|mittel\w*|mw|durchschnitt\w*)",
}
_ASSESSOR = r"(assessor|panell?ist|rater|judge|taster|tester|sniffer|prue?fer|bewerter)(in)?\b"
_LOGGED = r"\b(log|ln|lg)|log\b|\b(z|std|stand\w*|scaled)\b"
_DERIVED = (
    r"\b(sd|sem?|var|median|min|max|sum|n|count|ratio|sqrt|pred\w*|bin\w*|group|gruppe)\b"
    r"|class|klasse|[ck]ategor|sensiti|empfindlich|schwelle|threshold"
)


def _words(name: str) -> str:
    """logAN_µg gives "log an μg". Umlauts lose their dots."""
    name = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", name.casefold()))


def role(name: str) -> str | None:
    """AN, SK, rating or sample, if the name suggests exactly one of them and no statistic of it."""
    words = _words(name)
    found = [key for key, pattern in _ROLES.items() if re.search(pattern.format(**_PARTS), words)]
    return found[0] if words and len(found) == 1 and not re.search(_DERIVED, words) else None


def says_logged(name: str) -> bool:
    return bool(re.search(_LOGGED, _words(name)))


def stem(name: str) -> str | None:
    """What the names of one panel's assessors share: "p #" for P1, P2, …"""
    words = re.sub(r" 0 (to |bis )?5$", "", _words(name))  # the scale is no assessor's number
    if re.search(_PARTS["mean"] + r"\b", words) or role(name) in ("AN", "SK"):
        return None
    if person := re.match(_ASSESSOR + " ", words):
        return f"{person[1]} #"
    return re.sub(r"\d+", "#", words) if re.search(r"\d", words) else None


def is_assessor_stem(shared: str) -> bool:
    """Whether a `stem` is named like assessors: by a word for them, or by a letter at most."""
    letters = re.fullmatch(r"(([aprjtx]|pr|pp|ass|pan) )?#", shared)
    return bool(letters or re.search(_ASSESSOR, shared) or role(shared) == "rating")
