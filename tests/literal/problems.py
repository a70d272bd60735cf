"""Forms of every kind, with data that is a polynomial in space."""

import math

from literal import forms

ODES = {
    "linear": "D(u) = -2*u",
    "variable": "D(u) = -(1 + t)*u",
    "nonlinear": "D(u) = t*u - u^3/2",
    "system": ["D(u, 0.8) = v - u*v", "D(v, 0.4) = u^2/2 - v"],
    "linear system": ["D(u) = v - u", "2*D(v) = -u - 3*v"],
    "multi-term": "2*D(u, 0.8) + 0.5*D(u, 0.4) = -u",
    "nonlinear multi-term": "D(u, 1) + 2*D(u, 0.5) = -u^2",
    "oscillation": "D(u, 1.6) = -3*u",
    "damped": "D(u, 1.5) + 0.5*D(u, 1) + 2*D(u, 0.5) = -u - u^3/3",
    "mixed system": ["D(u, 1.5) = v - u", "D(v, 0.5) = -u*v"],
    "first order": "D(u, 1) = -u^2",
    "Bagley-Torvik": "D(u, 2) + 0.5*D(u, 1.5) = -u",
    "high order": "D(u, 3.5) + D(u, 2) + 0.5*D(u, 0.5) = -u^2",
}
PDES = {
    "heat": "D(u) = 0.3*dxx(u)",
    "reaction": "D(u) = (1 + t)/5*dxx(u) - x*u + u^2/4",
    "advection": "D(u) = (3 + x)/9*dxx(u) + (x - t)*dx(u) - u",
    "conservative": "D(u) = dx((2 + x + t)/9*dx(u)) - u*dx(u)/2",
    "quasilinear": "D(u) = dx((1 + u^2)/20*dx(u)) - dx(u^2/4)",
    "wave": "D(u, 1.5) = 0.3*dxx(u) - u",
    "telegraph": "D(u, 2) + D(u, 1) = 0.2*dxx(u) - u^3/4",
    "two terms": "D(u, 0.8) + 2*D(u, 0.4) = 0.3*dxx(u)",
    "coupled": ["D(u, 0.8) = 0.2*dxx(u) - u*v/2", "D(v, 0.4) = 0.1*dxx(v) + u"],
    "cross-diffusion": ["D(u) = 0.2*dxx(u) + 0.1*dxx(v)", "D(v) = 0.1*dxx(v) - u"],
    "plate": "D(u) = 0.2*dxx(u) + 0.1*dyy(u)",
    "Allen-Cahn": "D(u) = 0.1*dxx(u) + 0.2*dyy(u) + u - u^3/4",
    "membrane": "D(u, 1.5) + D(u, 0.5) = 0.2*dxx(u) + 0.3*dyy(u) - x*u",
    "variable plate": "D(u) = dx((2 + x*y)/9*dx(u)) + dy((2 + u)/20*dy(u)) - t*dy(u)",
    "coupled plate": [
        "D(u, 0.8) = 0.1*dxx(u) + 0.2*dyy(u) - u*v/2",
        "D(v, 0.4) = 0.2*dxx(v) + 0.1*dyy(v) + u",
    ],
}
FORMS = ODES | PDES
# The walk does not draw this one; tests name it.
FORMS["multi-term system"] = ["D(u, 0.9) + 2*D(u, 0.4) = v - u*v", "D(v, 1.5) + D(v, 1) = u - v"]


def end_condition(kind, shape):
    """Dirichlet data starts from the initial data, and agrees at the corners."""
    return {
        "dirichlet": f"({shape})*(1 + t/2 - t^2)",
        "neumann": {"neumann": f"({shape})/3 - t^2"},
        "robin": {"robin": 1.5, "value": f"({shape})*(1 + t)"},
    }[kind]


def equation(form, ends=(), alpha=0.5):
    """`ends` has the kinds for left and right, and then for bottom and top."""
    read = forms.read(form, alpha)
    shape = ["1", "1 + x/2 - x^2", "1 + x/2 - x^2 + x*y/2 - y/3"][len(ends) // 2]
    data = {"initial": {}, "source": {}}
    for k, (name, orders, _) in enumerate(read, 1):
        own = f"({shape})/{k}"
        data["source"][name] = f"({shape})*t + {k}/(2 + t)"
        data["initial"][name] = [own, f"{own}/2", "-1", "0.3"][: math.ceil(max(orders))]
        for side, kind in zip(("left", "right", "bottom", "top"), ends, strict=False):
            if kind != "periodic":
                data.setdefault(side, {})[name] = end_condition(kind, own)
    if len(read) == 1:
        data = {key: values["u"] for key, values in data.items()}
    periodic = "".join(
        name for name, kind in zip("xy", ends[::2], strict=False) if kind == "periodic"
    )
    box = [{}, {"x_start": -0.5, "x_end": 1}, {"x_start": -0.5, "y_start": -1, "y_end": 0.2}]
    data |= box[len(ends) // 2] | ({"periodic": periodic == "xy" or periodic} if periodic else {})
    return {"form": form, "t_end": 0.4, **data}


def dimensions(form):
    return ("dx" in str(form)) + ("dy" in str(form))
