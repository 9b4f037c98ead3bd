"""The panels place their own marks, so hold them against the axes' labels."""

import numpy as np
import pandas as pd
import pytest

from latentr2._reproduction.figures.panel_grid import linear_scale, log_scale
from latentr2._reproduction.figures.penalties import penalty_figure
from latentr2._reproduction.figures.simulation import design_figure
from latentr2._reproduction.figures.style import Palette, save

KINDS = ["errors", "errors_noise", "existing", "modified", "relative_bias", "overview"]
MEASURES = ["ols", "mcfadden", "cox_snell", "nagelkerke", *(f"lambda{i}" for i in range(1, 7))]


def details(value):
    keys = [[100, 500], [1, 2], [0], [2, 3, 5], MEASURES]
    index = pd.MultiIndex.from_product(keys, names=["n", "sigma", "noise", "r", "measure"])
    table = index.to_frame(index=False).assign(mean=value)
    return table.assign(quantiles=[mean * np.linspace(-1, 1, 5) for mean in table["mean"]])


@pytest.mark.parametrize(("kind", "measure"), [("existing", "mcfadden"), ("modified", "lambda2")])
def test_a_point_lies_where_the_labels_say(kind, measure):
    def value(table):
        marked = (table.n == 500) & (table.sigma == 2) & (table.r == 5) & (table.measure == measure)
        return np.where(marked, 0.2, 0.1 * table.r / table.sigma)

    figure = design_figure(kind, details(value), Palette())
    last = {text.get_text(): text.get_position() for text in figure.texts}  # bottom row, right
    [line] = (line for line in figure.artists if line.get_color() == Palette().colour(measure))
    assert line.get_xydata()[-2] == pytest.approx([last["5"][0], last["0.2"][1]])
    assert last["n = 500"][0] > last["n = 100"][0]
    assert last["σ = 2"][1] < last["σ = 1"][1]


@pytest.mark.parametrize("seed", range(20))
def test_a_scale_holds_its_values_and_its_labels_are_its_ticks(seed):
    rng = np.random.default_rng(seed)
    values = np.append(10 ** rng.uniform(-5, 0) * rng.uniform(rng.uniform(-1, 1), 1, 9), np.nan)
    for scale, held in (
        (linear_scale(values), values[:-1]),
        (log_scale(values), values[values > 0]),
    ):
        assert np.all(np.abs(scale.fraction([*held, *scale.ticks]) - 0.5) <= 0.5 + 1e-9)
        assert 2 <= len(scale.ticks) <= 10
        printed = [float(label.replace("−", "-")) for label in scale.labels]
        assert printed == pytest.approx(scale.ticks)


def test_a_log_scale_has_a_tick_near_its_target():
    """The values are those of the top row of Figure 5."""
    assert 0.3 in [round(tick, 9) for tick in log_scale([0.28, 0.85], target=0.297).ticks]


def test_relative_bias_is_a_percentage_of_the_linear_r2():
    table = details(lambda table: np.where(table.measure == "lambda3", 0.22, 0.2))
    figure = design_figure("relative_bias", table, Palette())
    last = {text.get_text(): text.get_position() for text in figure.texts}
    for measure, label in (("lambda3", "10"), ("lambda4", "0")):
        [line] = (line for line in figure.artists if line.get_color() == Palette().colour(measure))
        assert line.get_xydata()[-2, 1] == pytest.approx(last[label][1])


@pytest.mark.parametrize("kind", KINDS)
def test_a_design_whose_fits_all_failed_is_drawn_alike_each_time(kind, tmp_path):
    for name in "ab":
        save(design_figure(kind, details(np.nan), Palette()), [tmp_path / f"{name}.pdf"])
    assert (tmp_path / "a.pdf").read_bytes() == (tmp_path / "b.pdf").read_bytes()


def test_fonts_are_truetype(tmp_path):
    save(penalty_figure({"own": "r"}), [tmp_path / "a.pdf"])
    content = (tmp_path / "a.pdf").read_bytes()
    assert b"/CIDFontType2" in content and b"/Type3" not in content
