"""What each measure is called, how it is drawn, and where it applies.

A new measure needs an entry here and a line in `all_measures` (measures.py). If it needs more of a
fit than `MeasureInputs` holds, add that there and in inputs.py. The commands and the simulation
then give it. The tests ask for its definition in docs/measures.md, and for a new baseline.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """The names, the look and the conditions of one measure."""

    name: str
    label: str  # in tables
    short: str = ""  # in sentences and tight spaces; the label if empty
    tag: str = ""  # in the paper's figures; empty for a measure that the paper does not use
    colour: str = "#555555"
    marker: str = "."
    binary_only: bool = False
    needs_latent: bool = False  # the model must have one latent response with a finite variance
    needs_random_intercept: bool = False
    adjusts: str = ""  # the measure that this one corrects for the number of parameters
    allows_dependence: bool = False  # it does not rest on a likelihood of independent rows
    recommended: bool = False  # by the paper
    ours: bool = False  # proposed by this project, so in none of the paper's figures and verdicts


def _penalty(number: int, formula: str, colour: str, marker: str) -> Measure:
    symbol = "λ" + "₀₁₂₃₄₅₆"[number]
    label = f"Modified McFadden, {symbol} = {formula}"
    return Measure(
        f"lambda{number}", label, symbol, symbol, colour, marker, recommended=number in (2, 4)
    )


# Okabe and Ito's colour-blind safe palette for the penalties, and Paul Tol's for the rest.
# Markers differ too, so that the figures survive printing in grey.
MEASURES = {
    measure.name: measure
    for measure in (
        Measure("ols", "Linear R²", tag="ols", colour="#000000", marker=""),
        _penalty(2, "√(2r)", "#0072B2", "o"),
        _penalty(4, "1 + log₂ r", "#D55E00", "s"),
        Measure(
            "calibrated",
            "Calibrated R² (latentr2)",
            "Calibrated R²",
            colour="#117733",
            marker="8",
            ours=True,
        ),
        Measure(
            "calibrated_adjusted",
            "Adjusted calibrated R² (latentr2)",
            "Adjusted calibrated R²",
            colour="#AA4499",
            marker="*",
            adjusts="calibrated",
            ours=True,
        ),
        Measure(
            "mckelvey_zavoina",
            "McKelvey–Zavoina",
            tag="mz",
            colour="#332288",
            marker="d",
            needs_latent=True,
            allows_dependence=True,
        ),
        Measure(
            "mckelvey_zavoina_adjusted",
            "Adjusted McKelvey–Zavoina (latentr2)",
            "Adjusted McKelvey–Zavoina",
            colour="#6699CC",
            marker="H",
            needs_latent=True,
            allows_dependence=True,
            adjusts="mckelvey_zavoina",
            ours=True,
        ),
        Measure(
            "mckelvey_zavoina_conditional",
            "McKelvey–Zavoina, conditional",
            needs_latent=True,
            needs_random_intercept=True,
            allows_dependence=True,
        ),
        Measure("mcfadden", "McFadden", tag="mf", colour="#882255", marker="P"),
        Measure("mcfadden_adjusted", "Adjusted McFadden", adjusts="mcfadden"),
        Measure("cox_snell", "Cox–Snell", tag="cs", colour="#999933", marker="<"),
        Measure("nagelkerke", "Nagelkerke", tag="nk", colour="#44AA99", marker=">"),
        Measure("aldrich_nelson", "Aldrich–Nelson"),
        Measure("veall_zimmermann", "Veall–Zimmermann"),
        Measure(
            "tjur",
            "Tjur",
            tag="tj",
            colour="#DDCC77",
            marker="p",
            binary_only=True,
            allows_dependence=True,
        ),
        Measure("efron", "Efron", binary_only=True, allows_dependence=True),
        Measure("zhang", "Zhang", binary_only=True, allows_dependence=True),
        _penalty(1, "r", "#E69F00", "^"),
        _penalty(3, "2 + √(r − 2)", "#009E73", "v"),
        _penalty(5, "2 + log₂(r − 1)", "#CC79A7", "D"),
        _penalty(6, "2 + (r − 2)^(3/2)", "#56B4E9", "X"),
        Measure(
            "ug3", "Modified McFadden, λ = 3 (ug3)", "ug3", "ug3", "#888888", "h", binary_only=True
        ),
    )
}


#: The measures that need the number of parameters, each with the measure that it adjusts.
ADJUSTED = {name: measure.adjusts for name, measure in MEASURES.items() if measure.adjusts}

#: The gap between a measure and its adjusted value at which both are shown.
NOTABLE_OVERFITTING = 0.01


def label(name: str) -> str:
    """Return the label for tables. A penalty from the config goes by its own name."""
    return MEASURES[name].label if name in MEASURES else name


def short_label(name: str) -> str:
    return (name in MEASURES and MEASURES[name].short) or label(name)


def omitted(r: int, no_latent: str | None = None, random_intercept: bool = False) -> dict[str, str]:
    """Return the reason for each measure that does not apply to a model with r categories.

    `no_latent` says why the model has no latent response with a variance, if it has none.
    """
    reasons = {}
    for name, measure in MEASURES.items():
        is_of_another_model = name == "ols" or (
            measure.needs_random_intercept and not random_intercept
        )
        if is_of_another_model:
            continue
        if measure.needs_latent and no_latent:
            reasons[name] = no_latent
        elif measure.binary_only and r > 2:
            reasons[name] = "For two categories only."
        elif random_intercept and not measure.allows_dependence:
            reasons[name] = (
                "They take the log-likelihood to be a sum over independent rows, which it is not "
                "with a random intercept."
            )
    return reasons
