"""fracl1 weights"""

from typing import Annotated

import typer

from fracl1.cli import console, options
from fracl1.cli.outputs import plan


def weights(
    alpha: options.Alpha = None,
    n: Annotated[int, typer.Option("-n", metavar="STEPS", help="List k = 0 ... n.")] = 10,
    scheme: options.Schemes = None,
    config: Annotated[
        str | None,
        typer.Option("--config", metavar="CONFIG", help="Offer this config's [define] schemes."),
    ] = None,
    formats: options.Formats = None,
    output: options.Output = None,
    precision: options.Precision = None,
    settings: options.Settings = None,
) -> None:
    """Print the weights of L1 and ML1, or of other schemes.

    \b
    Examples:
      fracl1 weights --alpha 0.5 -n 20
      fracl1 weights --alpha 1/3 --scheme GL --scheme BDF2 --precision 30
    """
    from fracl1.config.weights import read_weights_request
    from fracl1.report.listings import weights_report

    overrides = options.overrides_from(alpha, scheme, precision, settings)
    request = read_weights_request(
        {"n": n, **overrides.values}, overrides.schemes or ["L1", "ML1"], config
    )
    outputs = plan([config or "weights"], formats, output)
    report = weights_report(request.alpha, request.n, request.weights(), request.digits)
    for one in outputs:
        one.write(report)
    for warning in request.warnings:
        console.remark(f"warning: {warning}")
