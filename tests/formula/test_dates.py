import numpy as np
import pandas as pd
import pytest

from latentr2 import InputError, fit, read_table
from latentr2._formula.model_data import evaluate

DAYS = 19_358 + 3 * (np.arange(150) % 60)  # From 1 January 2023.
DATES = pd.Series(pd.to_datetime(DAYS, unit="D"))


def coded(column, term="visit", **options):
    model = evaluate(f"y ~ {term}", pd.DataFrame({"y": 1, "visit": column}), **options)
    return model.x[:, 0], " ".join(model.notes)


@pytest.mark.parametrize("hours", [0, 6])
def test_dates_are_days_in_every_format(saved, sample, hours):
    visits = DATES + pd.Timedelta(hours=hours) if hours else DATES.dt.date
    frame = saved(sample.assign(VISIT=visits.mask(sample.index == 5)))
    model = evaluate("Y ~ VISIT", frame)
    assert model.x[:, 0] == pytest.approx(np.delete(DAYS, 5) + hours / 24, abs=1e-9)
    assert any("as text" in note for note in model.notes) == (frame.VISIT.dtype == "str")


def test_dates_in_r_files(rscript, tmp_path):
    rscript(
        """d <- data.frame(y = 1:3, day = as.Date("2023-01-01") + c(0, NA, 3))
        d$whole <- structure(as.integer(d$day), class = c("IDate", "Date"))
        d$time <- as.POSIXct("2023-01-01 06:00", "UTC") + c(0, NA, 3) * 86400
        d$parsed <- strptime(c("1.1.2023 6", NA, "4.1.2023 6"), "%d.%m.%Y %H", "UTC")
        saveRDS(d, args[1])""",
        tmp_path / "d.rds",
    )
    x = evaluate("y ~ .", read_table(tmp_path / "d.rds")).x
    assert x.tolist() == [[day, day, day + 0.25, day + 0.25] for day in (19_358, 19_361)]


@pytest.mark.parametrize(
    "column",
    [
        DATES,
        DATES.dt.date,
        DATES.dt.as_unit("ns"),
        DATES.astype(object),
        DATES.astype("timestamp[s][pyarrow]"),
        DATES.dt.date.astype("date32[pyarrow]"),
        DATES.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        DATES.dt.to_period("D"),
        DATES - pd.Timestamp("1970-01-01"),
    ],
)
def test_every_type_of_date_in_a_dataframe(column):
    x, notes = coded(column)
    assert (x.tolist(), notes) == (DAYS.tolist(), "")


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y"),
        *("%d-%m-%Y", "%d %b %Y", "%d%b%Y", "%d-%b-%y", "%B %d, %Y", "%Y-%m-%dT%H:%M:%SZ"),
        *("%m/%d/%Y %I:%M:%S %p", "%Y-%m-%d 01:00:00+01:00", "%d%b%Y:%H:%M:%S"),
    ],
)
def test_unambiguous_text_is_days_with_a_warning(form):
    x, notes = coded(DATES.dt.strftime(form))
    assert x.tolist() == DAYS.tolist()
    assert "'visit' holds dates as text" in notes


@pytest.mark.parametrize(
    "cells",
    [["01/02/2023", "03/04/2023"], ["2023-02-01", "13/01/2023"], ["1/15/45", "1/15/99"]],
)
def test_ambiguous_dates_are_not_guessed(cells):
    x, notes = coded(cells * 3)
    assert set(x) == {0, 1}
    assert "as.Date(visit" in notes


def test_a_format_settles_them():
    column = [f"{day}/{month}/2023" for day in range(1, 7) for month in range(1, 7)]
    with pytest.raises(InputError, match="more than one way"):
        coded(column)
    assert coded(column, "as.Date(visit, '%d/%m/%Y')")[0][:2].tolist() == [19_358, 19_389]
    with pytest.raises(InputError, match="'1/1/2023' is no date of the form"):
        coded(column[:1], "as.Date(visit)")


@pytest.mark.parametrize("cells", [["1.2.10", "1.3.11"], ["2010-11", "2011-12"], ["May", "June"]])
def test_what_only_resembles_dates_stays_a_factor(cells):
    assert coded(cells * 2) == (pytest.approx([0, 1] * 2, abs=1), "")


@pytest.mark.parametrize("column", [DATES, DATES.astype(str)])
def test_dates_in_expressions(column):
    assert coded(column, "I(visit >= '2023-01-07')")[0][:4].tolist() == [0, 0, 1, 1]
    assert coded(column, "as.numeric(visit - as.Date('2023-01-01'))")[0][2] == 6
    model = evaluate("y ~ factor(visit)", pd.DataFrame({"y": 1, "visit": column[:2]}))
    assert (model.column_names, model.notes) == (["factor(visit)[T.2023-01-04]"], [])


@pytest.mark.parametrize("cell", ["later", "2023-02-30"])
def test_stray_text_among_dates(cell):
    column = DATES.astype(str).mask(DATES.index == 7, cell)
    with pytest.raises(InputError, match=f"in row 7.*--missing visit={cell}"):
        coded(column)
    assert coded(column, missing=f"visit={cell}")[0].tolist() == np.delete(DAYS, 7).tolist()


@pytest.mark.parametrize("spell", [lambda dates: dates, lambda dates: dates.astype(str)])
def test_a_placeholder_date_is_reported(spell, sample):
    column = spell(DATES.mask(DATES.index == 7, pd.Timestamp("1900-01-01")))
    assert "--missing visit=1900-01-01" in coded(column)[1]
    assert coded(column, missing={"visit": "1900-01-01"})[0].min() == DAYS[0]


def test_the_slope_is_per_day(sample):
    dated, counted = (fit("Y ~ visit", sample.assign(visit=v)) for v in (DATES, DAYS))
    assert dated.coefficients == counted.coefficients


def test_a_factor_of_dates_stays_one_with_a_warning():
    column = DATES[:2].astype(str).astype("category")
    assert coded(column)[0].tolist() == [0, 1]
    assert "as.Date(visit)" in coded(column)[1]
    assert coded(column, "as.Date(visit)") == (pytest.approx(DAYS[:2]), "")


def test_dates_packed_into_numbers_are_reported():
    column = DATES.dt.strftime("%Y%m%d").astype(float)
    advice = coded(column)[1].partition("write ")[2].rstrip(".")
    assert coded(column, advice) == (pytest.approx(DAYS), "")
