import pytest
from matplotlib.figure import Figure

import fracl1
from fracl1.report import convergence_plot, solution_plot


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        (["run", "table4", "--plot", "p.png"], b"\x89PNG"),
        (["solve", "figure1", "--plot", "p.pdf"], b"%PDF"),
        (["solve", "subdiffusion", "--plot", "p.svg"], b"<?xml"),
    ],
)
def test_formats(installed, folder, arguments, start):
    assert installed(*arguments).code == 0
    assert (folder / arguments[-1]).read_bytes().startswith(start)


def test_errors_and_slopes_are_drawn():
    result, figure = fracl1.run("table4"), Figure()
    convergence_plot.draw([result], figure)
    [axes] = figure.axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    lines = [line for line in axes.lines if line.get_label() in ("L1", "ML1", "CML1")]
    assert [y for line in lines for y in line.get_ydata()] == [row.error for row in result.rows]
    assert len({line.get_marker() for line in lines}) == 3
    slopes = [line.get_ydata() for line in axes.lines if line.get_linestyle() == ":"]
    assert [high / low for high, low in slopes] == pytest.approx([4**1.7, 4**2, 4**2.7])


def test_subdiffusion_shows_solution_and_error():
    figure = Figure()
    solution_plot.draw("", fracl1.solve_subdiffusion(0.5, 8, exact="t^2*sin(x)"), figure)
    assert [axes.get_title() for axes in figure.axes if axes.get_title()] == [
        "L1: solution",
        "L1: error",
    ]


def test_errors_that_are_all_noise(cli, folder):
    assert cli("run", "mine.toml", "--set", "equation.exact=1", "--plot", "p.svg").code == 0
    assert "round-off" in (folder / "p.svg").read_text()


def test_without_matplotlib_nothing_is_computed(installed, folder):
    (folder / "matplotlib.py").write_text("raise ImportError")
    outcome = installed("run", "table4", "--plot", "p.png", PYTHONPATH=str(folder))
    outcome.assert_refused("pip install", "matplotlib")
