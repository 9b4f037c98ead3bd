"""All that exists only so that the results of earlier releases stay usable.

A folder of results may have been made by any release. Each function here makes up for one thing
that a release did differently, and its tests use files as that release wrote them.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from latentr2._arrays import Ints
from latentr2._errors import InputError
from latentr2._files import read_json, write_json

# Stored fits

#: Why `translate_fits_version` calls some fits wrong.
WRONG_FITS = "latentr2 0.1.0 swapped cloglog and loglog at two categories"


def translate_fits_version(
    stored: str, link: str, counts: Iterable[Ints], redraw: Callable[[], str | None]
) -> str | None:
    """Return the version of a file of fits in today's terms, or None if its fits are wrong.

    Release 0.1.0 stored a digest of its code, where later ones store "NUMERICS-DRAWS". Its numerics
    are version 1, so its files are current as long as those are and the same data are drawn.

    Args:
        stored: The version that the file states.
        link: The cell's link.
        counts: The file's category counts in batches, with the categories on the last axis.
        redraw: Returns today's version if the file's data are drawn alike today, or else None.
    """
    if not re.fullmatch(r"[0-9a-f]{16}", stored):
        return stored
    has_two_categories = ((np.count_nonzero(batch, axis=-1) == 2).any() for batch in counts)
    if link in ("cloglog", "loglog") and any(has_two_categories):
        return None
    current = redraw()
    return current if current and current.startswith("1-") else stored


# Downloads


def rescue_download_record(record: Path) -> None:
    """Copy the record of an earlier release's download to `record`, unless one is there.

    Releases 0.1.0 and 0.2.0 kept it only as the rule's output, which lies beside the folder of
    downloads, and which Snakemake deletes before the rule runs again.
    """
    with suppress(OSError, ValueError, LookupError, TypeError, InputError):
        if not record.exists():
            source = read_json(record.parent.with_name("source.json"))
            if source["origin"] == "zenodo":
                write_json(record, source)


def download_was_asked_for(source: Mapping[str, Any], asked: Mapping[str, Any], url: str) -> bool:
    """Return whether a download was made under these settings, whose record is at `url`.

    Release 0.1.0 did not store the settings, so its address and its file names have to do.
    """
    if "asked" in source:
        return bool(source["asked"] == asked)
    names = [file["name"] for file in source["files"]]
    return source["url"] == url and asked.get("file") in (None, *names)


# Comparing runs

#: The tables that release 0.1.0 did not write.
TABLES_ADDED_LATER = {"real_data/summary.csv"}

#: Measures that came with each later release, oldest first.
_NEW_MEASURES = ("calibrated", "mckelvey_zavoina_adjusted")


def rules_of_judgement(provenance: Mapping[str, Any]) -> int:
    """Return the edition of the audit's rules that a run used. Release 0.1.0 did not state it."""
    return int(provenance.get("rules_of_judgement", 1))


def generation(measures: Collection[str]) -> int:
    """Return a number that is higher for the measures of a later release's summary.

    It stands in for the version, which a run does not state until it has finished.
    """
    return sum(name in measures for name in _NEW_MEASURES)
