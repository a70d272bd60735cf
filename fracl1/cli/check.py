"""fracl1 check"""

from functools import partial

import typer

from fracl1.cli import options
from fracl1.cli.outputs import chosen_plot_kind, plan
from fracl1.cli.run import NoRemedies, with_remedies


def check(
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
    """Judge [expect] and [published]; exit with 1 if any fails.

    \b
    Examples:
      fracl1 check table4
      fracl1 check table5 --set expect.order=theory --set expect.tolerance=0.2
    """
    from fracl1.cli.batch import run_batch
    from fracl1.published import load_to_check
    from fracl1.report.results import verdict_report
    from fracl1.study.check import check_config

    overrides = options.overrides_from(
        alpha, scheme, precision, with_remedies(settings, no_remedies)
    )
    load = partial(load_to_check, overrides=overrides)
    kind, fixed = chosen_plot_kind(plot_kind, plot), "precision" in overrides.values
    judge = partial(
        check_config, keep_precision=fixed, profiles=kind == "profile", timed=kind == "work"
    )
    outputs = plan(configs, formats, output, plot)
    raise typer.Exit(run_batch(configs, load, judge, verdict_report, outputs, jobs, kind))
