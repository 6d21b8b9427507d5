import html.parser

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

from jaxmoea import InputError
from jaxmoea.report.charts import quartiles
from jaxmoea.results import Reference, Sweep
from tests.results.made import result, sweep

ODD = r"_$\oops$ <i>"  # matplotlib would hide it in a legend, and fail on its mathematics
SHOWN = r"_\$\oops\$ <i>"
GRID = {ODD: {"a": [3, 1, 2], ODD: [5, np.nan, 4]}, "q": {"a": [1, 2]}}


def texts(figure):
    """Draws the figure, as a notebook would, and gives all its text."""
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert not plt.get_fignums()
    return "\n".join(text.get_text() for text in figure.findobj(Text))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_obj", [1, 2, 3, 6])
def test_fronts(n_obj):
    names = (ODD, *"bcdef")[:n_obj]
    front = result(np.eye(n_obj), names=names, maximize=(True,) * n_obj).front()
    figure = front.plot(front.f, highlight=front.knee())
    assert f"{SHOWN} (max)" in texts(figure) and "reference front" in texts(figure)
    assert (figure.axes[0].name == "3d") == (n_obj == 3)


def test_the_median_run_is_drawn():
    runs = sweep(GRID, {(1, 1): "broke"})
    drawn = [ax.collections[1].get_offsets().tolist() for ax in runs.plot_fronts(0).axes]
    assert drawn == [[[2, 0]], [[5, 0]]]
    assert "no feasible solution" in texts(runs.plot_fronts(0, seed=1))
    assert "failed" in texts(runs.plot_fronts("q", kind="parallel"))
    with pytest.raises(InputError, match="which problem"):
        runs.plot_fronts()


def test_convergence():
    figure = sweep(GRID).plot_convergence()
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[10, 8], [20, 4], [30, 2]]
    assert figure.axes[0].lines[1].get_ydata().tolist() == [20, 10, 5]
    assert figure.legends[0].get_texts()[1].get_text() == SHOWN
    assert "no history" in texts(figure)
    assert sweep(GRID)[0, 0][0].plot_convergence().axes[0].lines[0].get_ydata()[0] == 12


def test_quartiles():
    values = np.random.default_rng(0).random((6, 4))
    np.testing.assert_allclose(quartiles(values), np.quantile(values, [0.25, 0.5, 0.75], axis=0))


def test_boxes_and_ranks_show_what_is_missing():
    runs = sweep(GRID)
    text = texts(runs.plot_boxes())
    assert all(part in text for part in ["1/3 infeasible", "2 of 3 runs", "not run", SHOWN])
    assert "IGD, 1 problem" in texts(runs.plot_ranks())


def test_the_page_is_whole_and_names_stay_text(tmp_path):
    tags, words = [], []

    class Reader(html.parser.HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append((tag, dict(attributes)))

        def handle_data(self, data):
            words.append(data)

    runs = sweep(GRID, {(1, 1): "<script>"})
    path = runs.report(tmp_path / "new" / "report.html", "igd", title=ODD, facts={ODD: ODD})
    Reader().feed(path.read_text(encoding="utf-8"))
    kinds = [tag for tag, _ in tags]
    assert not {"script", "i", "link"} & set(kinds)
    assert (kinds.count("table"), kinds.count("img")) == (2, 5)
    links = [found[key] for _, found in tags for key in ("src", "href") if key in found]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert ODD in words and any("failed: <script>" in word for word in words)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cells", [{}, {(0, 0): result([[[np.nan, 0]]])}])
def test_a_sweep_with_nothing_to_show_still_reports(tmp_path, cells):
    runs = Sweep(["p"], ["a", "b"], [0], cells, [Reference(maximize=(False, False))])
    assert "not run" in runs.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(runs.to_frame()) == len(cells)
    with pytest.raises(InputError, match="track="):
        runs.plot_convergence()
