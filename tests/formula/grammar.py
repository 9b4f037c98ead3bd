"""Draws formulas from the whole grammar, and the tables to apply them to.

A rule is a template whose {slots} are filled by other rules, or at the last by a column. Operators
get no brackets unless their type needs them, so that precedence is tested too.
"""

import re
from itertools import islice

import numpy as np
import pandas as pd

COLUMNS = {
    "number": ["x", "z", "k", "xm"],
    "positive": ["p", "k"],
    "whole": ["k", "y", "e"],
    "logical": ["b", "bm"],
    "text": ["g", "h", "gm", "yn", "hl"],
    "factor": ["f", "o", "s"],
    "discrete": ["g", "h", "k", "e", "f", "o", "s", "b", "gm", "yn", "hl"],
    "smooth": ["x", "z", "p"],
    "date": ["d"],
    "variable": ["x", "z", "p", "k", "xm", "b", "bm", "g", "h", "gm", "f", "o", "`a b`"],
}
RULES = {
    "number": """
        {number} + {number}; {number} - {number}; {number} * {number}; {number} / {positive}
        -{number}; +{number}; ({number}); {number}^2; {number}**2; 2^-{smooth}; 2^{whole}^0.5
        {number} %% 2; {number} %% -0.7; {number} %/% 2; {number} %/% 0.3; {number} * pi + 2L
        {positive}; abs({number}); sin({number}); cos({number}); exp({smooth} / 3)
        log({positive}); log({positive}, 3); log(base = 2, {positive}); log2({positive})
        log10({positive}); log1p({positive}); base::sqrt({positive}); log(p, k + 1)
        floor(log(size, 10)); floor(log(x = size, 10)); ceiling(log(1 / size, base = 10))
        floor(log(2^(k * 7 + 1), 2)); floor(log10(size)); floor(log2(size))
        floor({number}); ceiling({number}); round({number}); round({number}, 1)
        round(digits = -1, 25 * {number}); round({number} / 2, 2)
        pmin({number}, 1); pmax({number}, {number}, 0); pmin(xm, {number}, na.rm = TRUE)
        ifelse({logical}, {number}, {number}); ifelse(x > 0, log(x), 0); ifelse(is.na(xm), 0, xm)
        ifelse(no = {number}, {logical}, 1); ifelse(is.na(xm), mean(xm), xm)
        {number} - mean({number}, na.rm = TRUE); {number} / sd({smooth})
        pmin({number}, median({smooth})); pmax({number}, quantile({smooth}, 0.25))
        {number} - min({smooth}); {number} / stats::sd(z) / max(p)
        as.numeric({logical}); as.numeric({factor}); as.numeric(as.character(s)); ({logical}) * 2
        as.numeric(as.character(factor({whole}))); as.numeric({date} - as.Date("2023-01-01"))
        cut({number}, c(-Inf, 0, 1, Inf), labels = FALSE)
    """,
    "positive": "exp({smooth} / 4); (abs({number}) + 1); sqrt({positive}); ({positive} / 2)",
    "whole": """
        ({whole} + {whole}); (5 - {whole}); ({whole} %% 2); pmin({whole}, 2); round(z)
        ({logical}) + 0; as.numeric({factor}); ifelse({logical}, 1, 0); -{whole}
    """,
    "logical": """
        {number} > {number}; {number} < 0.5; {number} >= 1; 1 <= {number}; {whole} == 1
        {whole} != 1; !{logical}; {logical} & {logical}; {logical} | {logical}
        {whole} %in% c(1, 3); {whole} %in% 2:3; {whole} %in% c(one = 1, 4:3); round(xm) %in% 0
        round(xm) %in% k; {text} %in% gm; gm %in% gm
        g == "b"; "a" != gm; gm %in% c("a", "c"); f %in% "mid"; g == gm; s == 5; s == k; hl != f
        o > "low"; "mid" >= o; factor(k) == "2"; b == TRUE; is.na(xm); is.na(gm)
        ifelse({logical}, {logical}, FALSE); {date} >= as.Date("2023-03-01"); d < "2023-02-15"
    """,
    "text": """
        ifelse({logical}, "yes", "no"); ifelse({logical}, "low", "high"); as.character({factor})
        ifelse({logical}, "up", ifelse({logical}, "flat", "down")); ifelse({logical}, {text}, "z")
    """,
    "factor": """
        factor({discrete}); factor({whole}); as.factor({discrete}); C({factor}); factor({logical})
        ordered({discrete}); as.ordered({discrete}); factor({discrete}, ordered = TRUE)
        factor(k, levels = 4:1); factor(e, c(1, 0)); factor(b, c(TRUE, FALSE)); factor(k, 0:5)
        factor(g, levels = c("c", "a", "b"), c("u", "v", "w")); factor(k, labels = "L")
        ordered(k, 1:4, c("b", "b", "a", "c")); factor(f, labels = c(3, 1, 2))
        relevel(factor(g), "b"); relevel(f, ref = "high"); relevel(factor(e), ref = "1")
        relevel(factor(yn), "yes"); relevel(as.factor(hl), "high"); relevel(factor(b), "TRUE")
        relevel(factor(k), "3"); relevel(factor(e), 1); relevel(factor(e), ref = 2); relevel(s, 2)
        relevel(factor({text}), 2); stats::relevel(ref = 2, x = factor({logical}))
        cut({number}, c(-Inf, 0, 1, Inf)); cut(k, c(1, 2, 4), include.lowest = TRUE)
        cut(k, c(4, 1, 3), right = F, include.lowest = T); cut(k, 0:4, c("b", "a", "a", "c"))
        cut({number}, breaks = c(-Inf, 1, Inf), labels = c("z", "a"), ordered_result = TRUE)
        cut({smooth}, c(-Inf, quantile(z, c(0.3, 0.6)), Inf), c("s", "m", "l"))
    """,
    "discrete": "{factor}; {text}; {logical}; {whole}",
    "smooth": "log(p); sqrt(p); (x + z); (x * z); exp(z / 2)",
    "date": """
        as.Date(iso); as.Date(dmy, "%d/%m/%Y"); as.Date(format = "%d/%m/%Y", dmy); as.Date(d)
        as.Date(as.character(iso)); as.Date(factor(ymd), "%Y%m%d"); as.Date(d, "%d/%m/%Y")
        as.Date(as.character(ymd), format = "%Y%m%d"); as.Date(slashed)
    """,
    "variable": """
        I({number}); I({logical}); ({number} > 0); (x > 0 | z > 0); {factor}; {text}; {date}
        scale({number}); scale({number}, FALSE); scale({number}, center = 1, scale = 2)
        scale({smooth}, scale = FALSE); center({number}); base::scale({smooth})
        scale(k / k, FALSE):x
        poly({smooth}); poly({smooth}, 2); stats::poly({smooth}, degree = 3)
        poly({number}, 2, raw = T); bs({smooth}); bs({smooth}, df = 5); bs(xm, 4, degree = 2)
        splines::bs(x, knots = c(0.5, -0.5), degree = 1); bs({smooth}, 5, intercept = TRUE)
        bs(x, 4, Boundary.knots = c(-1, 1)); bs(p, knots = 3, Boundary.knots = c(0, 12))
        ns({smooth}); splines::ns({smooth}, 3); splines:::ns(xm, df = 2); ns(x, knots = 0)
        ns(z, 3, Boundary.knots = c(1, -1)); ns(p, 2, Boundary.knots = range(p)); ns(k, 3)
        ns(x, knots = median(x), Boundary.knots = quantile(x, c(0.1, 0.9)))
        ns({smooth}, 3, intercept = TRUE)
    """,
    "terms": """
        {terms} + {terms}; {terms}:{terms}; {terms} * {terms}; {terms} / {terms}
        {terms} %in% {terms}; ({terms} + {terms}):{terms}; {terms} * ({terms} + {terms})
        ({terms} + {terms}) / {terms}; ({terms} + {terms}) %in% ({terms} + {terms})
        {terms} / ({terms} + {terms}); ({terms} + {terms} + {terms})^2; ({terms} + {terms})**3
        {terms} + xm - xm; {terms} + g * h - g; x * g + {terms} - g:x; x:g + f:g + {terms}
        ({terms} + x - x) * {terms}; {terms} + {terms} - {terms}
    """,
    "right": """
        {terms}; 1; 1 + + {terms}; 0 + {terms} + 1; -z + {terms}; .; . - x; .^2; . + {terms}; . * h
        {terms} + offset({number}); offset(z) + {terms} + offset(log({positive}))
    """,
    "left": """
        y; e; b; f; o; {factor}; I({factor}); factor({factor}); {logical}; I({logical}); {whole}
        cbind(c1, c2); cbind(c1, 9 - c1); cbind(yes = c2, c1); cbind(e, 1 - e); base::cbind(c1, c3)
        cbind(c1, c2, c3); cbind(c3, mid = c1 + c2, c2, k); (cbind(c1, c2, c3)); factor({text})
    """,
}
RULES = {kind: re.split(r"\s*[;\n]\s*", rules.strip()) for kind, rules in RULES.items()}
# Where a rule of each kind can stand with nothing else in the formula.
ALONE = {
    **dict.fromkeys(["number", "positive", "smooth"], ("y ~ I(@)",)),
    **dict.fromkeys(["whole", "logical"], ("y ~ I(@)", "@ ~ x")),
    **dict.fromkeys(["date", "variable", "terms", "right"], ("y ~ @",)),
    "text": ("y ~ @", "factor(@) ~ x"),
    "factor": ("y ~ @", "@ ~ x"),
    "left": ("@ ~ x",),
}


def fill(template, rng, depth):
    def expand(slot):
        kind = slot[1]
        if kind == "terms" and (depth < 2 or rng.random() < 0.7):
            kind = "variable"
        if kind in COLUMNS and (depth <= 0 or rng.random() < 0.45):
            return rng.choice(COLUMNS[kind])
        return fill(rng.choice(RULES[kind]), rng, depth - 1)

    return re.sub(r"\{(\w+)\}", expand, template)


def each_rule_alone(rng):
    return [
        fill(place.replace("@", rule), rng, 0)
        for kind, places in ALONE.items()
        for place in places
        for rule in RULES[kind]
    ]


def in_company(rng, count):
    def formula():
        left = fill("{left}", rng, 2) if rng.random() < 0.5 else "y"
        right = rng.choice(RULES["right" if rng.random() < 0.25 else "terms"])
        return f"{left} ~ {fill(right, rng, 3)}"

    return list(islice((text for text in iter(formula, None) if len(text) < 120), count))


def draw_table(rng, rows, spread=1.0, start="2023-01-01"):
    """Numbers have two decimals, so that ties and halves occur. Columns in m have gaps."""

    def pick(*values):
        return rng.permutation(np.resize(values, rows))

    def with_gaps(values):
        return pd.Series(values).mask(rng.permutation(rows) < 3)

    def normal():
        return (spread * rng.normal(size=rows)).round(2)

    dates = pd.Series(pd.Timestamp(start) + pd.to_timedelta(rng.integers(0, 120, rows), "D"))
    words = ["low", "mid", "high"]
    return pd.DataFrame(
        {
            **{name: normal() for name in ("x", "z", "a b")},
            **{name: rng.integers(0, 5, rows) for name in ("c1", "c2", "c3")},
            "xm": with_gaps(normal()),
            "p": rng.uniform(0.2, 9 * spread, rows).round(2),
            "size": pick(1, 8, 10, 100, 999, 1000, 10**6, 10**9),
            "k": pick(1, 2, 3, 4),
            "y": pick(1, 2, 3, 4),
            "e": pick(0, 1),
            "b": pick(True, False),
            "bm": with_gaps(pd.array(pick(True, False), "boolean")),
            "g": pick("a", "b", "c"),
            "gm": with_gaps(pick("a", "b", "c")),
            "h": pick("u", "v"),
            "yn": pick("yes", "no"),
            "hl": pick("high", "low"),
            "f": pd.Categorical(pick(*words), words),
            "o": pd.Categorical(pick(*words), words, ordered=True),
            "s": pd.Categorical(pick("2", "5", "50"), ["2", "5", "50"]),
            "d": dates,
            "iso": dates.dt.strftime("%Y-%m-%d"),
            "slashed": dates.dt.strftime("%Y/%m/%d"),
            "dmy": dates.dt.strftime("%d/%m/%Y"),
            "ymd": dates.dt.strftime("%Y%m%d").astype(int),
        }
    )
