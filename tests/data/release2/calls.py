"""Python calls of version 0.2.0. calls.json has what they gave there."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

import fracl1


def values():
    swing = fracl1.solve_ode([0.9, 0.8], 40, lambda t, y: [y[1], -np.sin(y[0])], initial=[1, 0])
    formulas = fracl1.solve_ode(1.5, 20, ["y2", "-y1"], initial=[[1, 0], [0, 2]], scheme="PECE")
    outbreak = fracl1.solve("epidemic", {"n": 200})
    plane = fracl1.solve("pde-2d", {"n": 4, "fixed": 4, "refine": "time"})
    with ThreadPoolExecutor(2) as pool:
        result = fracl1.run("bagley-torvik", executor=pool)
    return {
        "callable": [*swing.y.shape, *swing.y[::10].ravel()],
        "formulas": [*formulas.y[-1], *formulas.t[::5]],
        "solve": [*outbreak.y[-1], len(outbreak.unknowns), len(outbreak.values)],
        "plane": [*plane.y.shape, *plane.y_nodes, *plane.y[-1, 2], *plane.exact[-1, 2]],
        "executor": [float(f"{row.error:.6e}") for row in result.rows if row.error],
        "render": [len(fracl1.render(result, "csv").splitlines())],
    }
