import json
import subprocess
import sys
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import latentr2
from latentr2._cli import main
from latentr2._measures.registry import MEASURES

SAS_COUNTS = [4141, 782, 174, 30, 24, 9, 12, 12, 6]  # the ordered probit of the PROC QLIM manual


def printed_by(fit, digits=10):
    values = {name: fit.r2[name] for name in ("mcfadden", "cox_snell", "nagelkerke")}
    values |= {"chi2": fit.lr_test["statistic"], "loglik": fit.loglik}
    values |= {"loglik_null": fit.loglik_null}
    return {name: f"{value:.{digits}f}" for name, value in values.items()}


@pytest.mark.parametrize("given", ["mcfadden", "cox_snell", "nagelkerke"])
@pytest.mark.parametrize("response", ["y", "event"])
def test_a_published_value_gives_back_the_fits_own_measures(given, response, table):
    fit = latentr2.fit(f"{response} ~ a + site", table, link="logit")
    value = {given: fit.r2[given]}
    full = latentr2.convert(**value, counts=fit.counts)
    adjusted = {"mcfadden_adjusted", "calibrated_adjusted"}
    assert all(MEASURES[m].allows_dependence for m in set(fit.r2) - set(full.r2) - adjusted)
    percent = latentr2.convert(**value, counts=100 * np.array(fit.counts) / fit.n)
    bare = latentr2.convert(**value, categories=len(fit.counts))
    for found in (full, percent, bare):
        assert found.r2 == pytest.approx({name: fit.r2[name] for name in found.r2}, abs=1e-9)
        assert len(found.r2) + len(found.omitted) == len(fit.r2) + len(fit.omitted)
    assert ("lambda2" in bare.r2) == (given == "mcfadden")
    assert "calibrated" not in bare.r2


@pytest.mark.parametrize(
    "names", ["chi2", "loglik", "loglik loglik_null", "chi2 loglik_null", "chi2 loglik"]
)
@pytest.mark.parametrize("response", ["y", "event"])
def test_likelihoods_give_back_the_fits_own_measures(names, response, table):
    fit = latentr2.fit(f"{response} ~ a + site", table)
    given = {name: printed_by(fit)[name] for name in names.split()}
    found = [latentr2.convert(**given, counts=fit.counts, df=3)]
    assert {"calibrated_adjusted", "mcfadden_adjusted"} <= set(found[0].r2)
    if len(given) == 2:
        found.append(latentr2.convert(**given, categories=len(fit.counts)))
        found.append(latentr2.convert(**given, counts=np.array(fit.counts) / fit.n, df=3))
        assert "lambda2" in found[1].r2 and "calibrated" in found[2].r2
        assert not found[2].intervals and "number of observations" in found[2].warnings[-1]
    for each in found:
        assert each.r2 == pytest.approx({name: fit.r2[name] for name in each.r2}, abs=1e-8)


@pytest.mark.parametrize("pair", list(combinations(["mcfadden", "cox_snell", "nagelkerke"], 2)))
@pytest.mark.parametrize("response", ["y", "event"])
def test_two_measures_fix_the_rest_and_for_two_categories_the_shares(pair, response, table):
    fit = latentr2.fit(f"{response} ~ a + site", table)
    found = latentr2.convert(**{m: fit.r2[m] for m in pair}, categories=len(fit.counts))
    assert found.r2 == pytest.approx({name: fit.r2[name] for name in found.r2}, abs=1e-7)
    assert "lambda2" in found.r2
    assert ("calibrated" in found.r2) == (response == "event")
    if response == "event":
        assert found.shares == pytest.approx(sorted(np.array(fit.counts) / fit.n))


@pytest.mark.parametrize("response", ["y", "event"])
def test_with_n_any_two_values_give_back_the_fits_own_measures(response, table):
    fit = latentr2.fit(f"{response} ~ a + site", table)
    printed = printed_by(fit) | {"deviance": f"{-2 * fit.loglik:.10f}"}
    full = latentr2.convert(chi2=printed["chi2"], df=3, counts=fit.counts)
    for pair in combinations(printed, 2):
        if set(pair) == {"loglik", "deviance"}:
            continue
        given = {name: printed[name] for name in pair}
        found = latentr2.convert(**given, n=fit.n, df=3, categories=len(fit.counts))
        assert found.r2 == pytest.approx({name: fit.r2[name] for name in found.r2}, abs=1e-6), pair
        assert ("nagelkerke" in found.r2) == (set(pair) != {"cox_snell", "chi2"})
        assert ("calibrated" in found.r2) == ("nagelkerke" in found.r2 and response == "event")
        assert found.intervals.keys() == found.r2.keys()
        for name, ends in found.intervals.items():
            assert ends == pytest.approx(full.intervals[name], abs=1e-6), (pair, name)


def test_n_alone_gives_no_interval_to_a_value_that_needs_the_shares():
    for name in ("mcfadden", "nagelkerke"):
        found = latentr2.convert(**{name: 0.2}, n=380, df=5, categories=3)
        assert not found.intervals and "mcfadden_adjusted" not in found.r2


@pytest.mark.parametrize(
    "counts",
    [
        *("45%/35%/20%", "45,35,20", "45/35/20%", "45,0%, 35,0%, 20,0%", "0,45, 0,35, 0,2"),
        [0.45, 0.35, 0.2],
    ],
)
def test_percentages_with_n_serve_as_counts(counts):
    found = latentr2.convert(nagelkerke=0.21, df=5, n=380, counts=counts)
    counted = latentr2.convert(nagelkerke=0.21, df=5, counts=[171, 133, 76])
    assert found.r2 == pytest.approx(counted.r2) and found.warnings == counted.warnings
    ends = found.intervals["calibrated"]
    assert [found.r2["calibrated"], *ends.values()] == pytest.approx(
        [0.236, 0.138, 0.325], abs=5e-4
    )


@pytest.mark.parametrize(
    ("text", "n", "counts"),
    [
        ("2,450,3,210", 5660, [2450, 3210]),
        ("2,450,3,210", 665, [2, 450, 3, 210]),
        ("1,200,350", 1550, [1200, 350]),
        ("1 200 350", 1550, [1200, 350]),
        ("1,000,250", 1250, [1000, 250]),
        ("1,200, 300", 1500, [1200, 300]),
        ("1.200/350", 1550, [1200, 350]),
        ("1,200; 350", 1550, [1200, 350]),
    ],
)
def test_n_settles_what_separates_thousands(text, n, counts):
    found = latentr2.convert(mcfadden=0.1, counts=text, n=n)
    assert (found.counts, found.n) == (counts, n)
    assert "thousands" not in " ".join(found.warnings)
    try:
        doubt = " ".join(latentr2.convert(mcfadden=0.1, counts=text).warnings)
    except latentr2.InputError as error:
        doubt = str(error)
    assert "thousands" in doubt


@pytest.mark.parametrize(
    "text", ["500,500", "2,450", "700,200,50,30", "4141,82,174", "25, 140, 210", "25/140/210"]
)
def test_plain_counts_raise_no_doubt(text):
    found = latentr2.convert(mcfadden=0.1, counts=text)
    assert found.categories == text.count(",") + text.count("/") + 1
    assert "thousands" not in " ".join(found.warnings)


def test_n_outweighs_a_total_of_100():
    assert latentr2.convert(mcfadden=0.1, counts="40.000/60.000", n=100_000).counts == [4e4, 6e4]


def test_counts_that_do_not_add_up_to_n():
    found = latentr2.convert(chi2=30, counts=[310, 90], n=380)
    assert found.n == 400 and "380" in found.warnings[0]
    assert "weighted" in latentr2.convert(mcfadden=0.1, counts="45.5/30.2/10.1").warnings[0]
    assert latentr2.convert(chi2=30, counts=[310.4, 89.7], n=400).n == 400


def test_value_counts_are_put_in_the_order_of_the_categories():
    counts = [5, 22, 26, 12, 7]
    codes = np.repeat([1, 2, 3, 9, 10], counts)
    words = np.repeat(["none", "mild", "some", "bad", "worst"], counts)
    ordered = pd.Categorical(words, list(dict.fromkeys(words)), ordered=True)
    for y in (codes, codes.astype(str), ordered, pd.cut(codes, [0, 1, 2, 3, 9, 10])):
        assert latentr2.convert(mcfadden=0.1, counts=pd.Series(y).value_counts()).counts == counts
    by_frequency = pd.Series(words).value_counts()
    table = pd.crosstab(words, codes)
    for unordered in (by_frequency, by_frequency.sort_index(), table):
        with pytest.raises(latentr2.InputError, match="lowest"):
            latentr2.convert(mcfadden=0.1, counts=unordered)
    assert latentr2.convert(mcfadden=0.1, counts=by_frequency[ordered.categories]).counts == counts


@pytest.mark.parametrize("gap", [pd.NA, np.nan, pd.NaT, "NR", "n.r.", "–", ""])
def test_a_value_may_be_unreported(gap):
    gaps = dict.fromkeys(["nagelkerke", "chi2", "df", "n", "categories"], gap)
    alone = latentr2.convert(mcfadden=0.1, counts=[60, 30])
    assert latentr2.convert(mcfadden=0.1, counts=[60, 30], **gaps) == alone


@pytest.mark.parametrize("text", ["1,040.5", "1.040,5", "1 040,5", "1’040.5", "1040.5***"])
def test_numbers_are_read_as_in_a_file(text):
    assert latentr2.convert(chi2=text, counts=[1200, 3400]).given == {"chi2": 1040.5}


def test_a_deviance_of_grouped_data_gives_way_to_chi2():
    found = latentr2.convert(chi2="30.0", deviance="40.123", counts=[310, 90])
    assert found.r2 == pytest.approx(latentr2.convert(chi2=30, counts=[310, 90]).r2)
    assert "disagree" in found.warnings[0]


@pytest.mark.parametrize(
    ("flags", "given", "n"),
    [
        ("--n 0.21", {"nagelkerke": 0.21}, None),
        ("--n=0,21", {"nagelkerke": 0.21}, None),
        ("--na 21% --n 380", {"nagelkerke": 0.21}, 380),
        ("--deviance 700.1 --n 380", {"deviance": 700.1}, 380),
        ("--chi2 1.234 --n 4.600 --decimal ,", {"chi2": 1234}, 4600),
    ],
)
def test_the_flags(flags, given, n, capsys):
    assert main(["convert", *flags.split(), "--counts", "45%/35%/20%", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["given"], found["n"]) == (given, n)


def test_the_table_leads_with_the_calibrated_r2_and_says_what_it_assumes(tmp_path, capsys):
    flags = ["--mcfadden", "0.17", "--df", "3", "--counts", "5,22,26,12,7", "--export"]
    assert main(["convert", *flags, str(tmp_path / "one.csv")]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert shown.index("Calibrated R²") < shown.index("λ₂")
    assert all(words in shown for words in ("72 observations", "normal", "case-control"))
    [row] = pd.read_csv(tmp_path / "one.csv").to_dict("records")
    assert (row["given_mcfadden"], row["df"], row["counts"]) == (0.17, 3, "5,22,26,12,7")
    assert row["calibrated_lower"] < row["calibrated"] == pytest.approx(0.42540007)
    assert {"warnings", "error"} <= row.keys()


@pytest.mark.parametrize("seed", range(6))
def test_rounded_values_of_one_model_agree_and_a_misprint_does_not(seed, table):
    rng = np.random.default_rng(seed)
    rows = table.sample(rng.integers(110, 240), random_state=seed)
    fit = latentr2.fit(f"{['y', 'event'][seed % 2]} ~ a + b", rows)
    printed = printed_by(fit, 2 + seed % 3)
    shares = ",".join(f"{count / fit.n:.0%}" for count in fit.counts)
    for known in ({"counts": fit.counts}, {"counts": shares}, {"categories": len(fit.counts)}):
        for names in [*combinations(printed, 3), printed]:
            found = latentr2.convert(**{name: printed[name] for name in names}, **known)
            assert "disagree" not in " ".join(found.warnings), (known, names)
            assert found.r2.get("mcfadden", fit.r2["mcfadden"]) == pytest.approx(
                fit.r2["mcfadden"], abs=0.02
            )
        wrong = printed | {"mcfadden": f"{fit.r2['mcfadden'] + 0.03:.3f}"}
        assert "disagree" in " ".join(latentr2.convert(**wrong, **known).warnings)


def test_trailing_zeros_count():
    agree = latentr2.convert(mcfadden=0.2, cox_snell=0.25, counts=[500, 500])
    differ = latentr2.convert(mcfadden="0.200", cox_snell=0.25, counts=[500, 500])
    assert not agree.warnings
    assert "0.2000 from McFadden" in differ.warnings[0]


def test_log_likelihoods_with_a_constant_for_grouped_data():
    found = latentr2.convert(loglik=-20.0, loglik_null=-35.0, counts=[310, 90])
    assert found.r2 == pytest.approx(latentr2.convert(chi2=30, counts=[310, 90]).r2)
    assert "these counts give -213.266" in found.warnings[0]


def test_whole_numbers_that_add_up_to_100():
    assert not latentr2.convert(mcfadden=0.1, counts=[50, 50]).warnings
    counted = latentr2.convert(mcfadden=0.1, counts=[50, 50], df=2)
    assert counted.intervals and "like 70%,30%" in counted.warnings[0]
    assert not latentr2.convert(mcfadden=0.1, counts="50%,50%", df=2).intervals
    shown = latentr2.convert(loglik=-623.832, loglik_null=-693.147, counts=[50, 50], df=2)
    assert "taken as percentages" in shown.warnings[0] and not shown.intervals
    assert shown.r2["mcfadden"] == pytest.approx(0.1, abs=1e-5)


@pytest.mark.parametrize(("chi2", "df"), [(0, 1), (2.5, 8), (36, 3), (700, 20), (2e6, 4)])
def test_the_interval_inverts_the_noncentral_distribution(chi2, df):
    n = max(1000, 10 * chi2)
    ends = latentr2.convert(chi2=chi2, df=df, counts=[n / 2] * 2).intervals["cox_snell"]

    def end(below):
        def gap(noncentrality):
            return stats.ncx2.cdf(chi2, df, noncentrality) - below

        return optimize.brentq(gap, 1e-9, 1.1 * chi2 + 200) if gap(1e-9) > 0 else 0

    expected = [end(0.975), max(end(0.025), stats.norm.ppf(0.975) ** 2)]
    assert -n * np.log1p(-np.array(list(ends.values()))) == pytest.approx(expected, rel=1e-5)


def test_the_ordered_probit_of_the_sas_manual():
    found = latentr2.convert(
        mcfadden=0.1118, cox_snell=0.1412, nagelkerke=0.1898, counts=SAS_COUNTS
    )
    assert (found.r2["lambda2"], found.r2["calibrated"]) == pytest.approx((0.395, 0.263), abs=6e-4)
    mckelvey_zavoina = 0.2036  # as printed there
    assert found.r2["calibrated"] - mckelvey_zavoina < (found.r2["lambda2"] - mckelvey_zavoina) / 3
    [warning] = found.warnings
    assert "λ₂" in warning and "overstates" in warning


def test_the_ends_of_the_range():
    assert set(latentr2.convert(nagelkerke=0, counts=[3, 9]).r2.values()) == {0}
    perfect = latentr2.convert(mcfadden=1, counts=[3, 9])
    assert perfect.r2["calibrated"] == perfect.r2["nagelkerke"] == 1
    assert "perfect prediction" in perfect.warnings[-1]


def test_skewed_and_empty_categories_are_pointed_out():
    found = latentr2.convert(mcfadden=0.05, counts=[900, 0, 50, 30, 20])
    assert found.categories == 4
    assert "so r is 4" in found.warnings[0]
    assert "90/5/3/2%" in repr(found)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mcfadden": 20, "categories": 2}, "percentage"),
        ({"mcfadden": -0.1, "categories": 2}, "between 0 and 1"),
        ({"nagelkerke": float("nan"), "categories": 2}, "between 0 and 1"),
        ({"cox_snell": 0.76, "categories": 2}, "at most 0.7500 with 2 categories"),
        ({"cox_snell": 0.4, "counts": [95, 5]}, "at most 0.3277"),
        ({"categories": 2}, "at least one"),
        ({"cox_snell": 0.3, "nagelkerke": 0.2, "categories": 2}, "swapped"),
        ({"cox_snell": 0.27, "nagelkerke": 0.30, "categories": 2}, "no model of 2 categories"),
        ({"chi2": 30, "categories": 2}, "needs the number of observations"),
        ({"chi2": 30, "counts": "70%,30%"}, "needs the number of observations"),
        ({"chi2": 30, "counts": [0.7, 0.3]}, "needs the number of observations"),
        ({"chi2": 300, "counts": [60, 30]}, "better than a perfect"),
        ({"chi2": 300, "loglik_null": -100, "categories": 2}, "cannot exceed"),
        ({"chi2": "1,234", "counts": [6000, 3000]}, "decimals or thousands"),
        ({"chi2": -1, "counts": [60, 30]}, "not negative"),
        ({"loglik": -90, "counts": [60, 30]}, "worse than no predictors"),
        ({"loglik": 90, "loglik_null": 110, "categories": 2}, "divide it by −2"),
        ({"loglik": -110, "loglik_null": -90, "categories": 2}, "Swap them"),
        ({"loglik_null": -57, "counts": [60, 30]}, "Nothing follows"),
        ({"mcfadden": 0.1, "counts": [60, 30], "df": 0}, "whole number"),
        ({"mcfadden": 0.1, "counts": "1,200,300", "categories": 2}, "2 categories, but 3 counts"),
        ({"mcfadden": 0.1, "counts": "1,200, 300"}, "thousands"),
        ({"mcfadden": 0.1, "counts": "1,200; 300"}, "thousands"),
        ({"mcfadden": 0.1, "counts": "1,200,350", "n": 1500}, "thousands"),
        ({"mcfadden": 0.1, "counts": "1,200,1,200", "n": 1401}, "thousands"),
        ({"mcfadden": 0.1, "counts": "140,6", "n": 200}, "zeros"),
        ({"mcfadden": 0.1, "counts": "45%/35%/10%"}, "add up to 90"),
        ({"mcfadden": 0.1, "counts": "45.1%/35.1%/20.1%"}, "add up to 100.3"),
        ({"mcfadden": 0.1, "counts": [0.45, 0.35, 0.11]}, "add up to 0.91"),
        ({"mcfadden": 0.1, "counts": "45%/35/20"}, "mix"),
        ({"mcfadden": 0.1, "counts": "171/133/20%"}, "add up to 324"),
        ({"mcfadden": 0.1, "categories": 2, "n": "5.000"}, "thousands"),
        ({"mcfadden": 0.1, "categories": 2, "n": 0.21}, "whole number"),
        ({"mcfadden": 0.1, "categories": 5, "n": 3}, "cannot fill"),
        ({"chi2": "1.234", "nagelkerke": "0,34", "counts": [1200, 3400]}, "thousands"),
        ({"chi2": "12%", "counts": [60, 30]}, "percentage"),
        ({"deviance": -100, "counts": [60, 30]}, "positive"),
        ({"deviance": 100, "loglik": -100, "counts": [60, 30]}, "log-likelihood of -50"),
        ({"deviance": 100, "n": 90, "categories": 2}, "Nothing follows"),
        ({"deviance": 500, "chi2": 20, "n": 90, "categories": 2}, "no model of 2"),
        ({"chi2": "1e" + "9" * 30, "categories": 2}, "one number"),
        ({"mcfadden": True, "categories": 2}, "one number"),
        ({"mcfadden": 0.1}, "Give either"),
        ({"mcfadden": 0.1, "categories": 1}, "from 2 to"),
        ({"mcfadden": 0.1, "categories": 2.5}, "whole number"),
        *(
            ({"mcfadden": 0.1, "counts": counts}, "The counts cannot be")
            for counts in ("1,000,250", "5", "5,0", "5,-1,3", "a,b", "5,inf", 7, {1: 2, 3: 4})
        ),
    ],
)
def test_impossible_values_are_refused(keys, words):
    with pytest.raises(latentr2.InputError, match=words):
        latentr2.convert(**keys)


def test_it_loads_no_slow_library():
    call = "['convert', '--mcfadden', '0.2', '--counts', '9,1']"
    code = f"import sys; from latentr2._cli import main; main({call}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "scipy.stats", "scipy.optimize", "matplotlib", "numba"} & set(loaded)
