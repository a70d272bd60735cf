"""fracl1 run"""

from functools import partial
from typing import Annotated

import typer

from fracl1.cli import options
from fracl1.cli.outputs import chosen_plot_kind, plan

NoRemedies = Annotated[
    bool, typer.Option("--no-remedies", help="Give diagnoses without trying remedies.")
]


def with_remedies(settings: list[str] | None, no_remedies: bool) -> list[str]:
    return [*(settings or []), *["remedies=false"] * no_remedies]


def run(
    configs: options.Configs,
    formats: options.Formats = None,
    output: options.Output = None,
    plot: options.Plot = None,
    plot_kind: options.PlotKind = None,
    precision: options.Precision = None,
    alpha: options.Alpha = None,
    scheme: options.Schemes = None,
    settings: options.Settings = None,
    jobs: options.Jobs = 1,
    no_remedies: NoRemedies = False,
) -> None:
    """Run studies and print their error and order tables.

    \b
    Examples:
      fracl1 run table4
      fracl1 run table4 --alpha 0.3 --alpha 0.7 --scheme L1
      fracl1 run table4 --set "n=[100, 200, 400]" -o table4.tex
      fracl1 run table4 --plot work.png --plot-kind work
    """
    from fracl1.cli.batch import run_batch
    from fracl1.config.load import load_file
    from fracl1.report.results import table_report
    from fracl1.study.tables import draft_config, run_config

    settings = with_remedies(settings, no_remedies)
    load = partial(load_file, overrides=options.overrides_from(alpha, scheme, precision, settings))
    kind = chosen_plot_kind(plot_kind, plot)
    profiles, timed = kind == "profile", kind == "work"
    compute = partial(run_config, profiles=profiles, timed=timed)
    draft = partial(draft_config, profiles=profiles, timed=timed)
    outputs = plan(configs, formats, output, plot)
    raise typer.Exit(run_batch(configs, load, compute, table_report, outputs, jobs, kind, draft))
