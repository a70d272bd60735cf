"""Weights on any nodes from their definitions, by quadrature and closed forms in mpmath."""

import mpmath as mp

_DIGITS = 25


def _power_integral(order, t, origin, k=0):
    """The integral of that order of (s - origin)^k, cut off before the origin."""
    if t <= origin:
        return mp.mpf(0)
    return mp.factorial(k) * (t - origin) ** (k + order) / mp.gamma(k + order + 1)


@mp.workdps(60)
def l1_plus(order, nodes, values, m):
    """The mean over step m of the derivative of the broken line."""
    t, a = [mp.mpf(one) for one in nodes], mp.mpf(order)

    def antiderivative(time):
        return sum(
            (mp.mpf(values[j + 1]) - values[j])
            / (t[j + 1] - t[j])
            * (_power_integral(1 - a, time, t[j], 1) - _power_integral(1 - a, time, t[j + 1], 1))
            for j in range(m)
        )

    return float((antiderivative(t[m]) - antiderivative(t[m - 1])) / (t[m] - t[m - 1]))


@mp.workdps(_DIGITS)
def quadratic_integral(order, nodes, values, m):
    """PI-quadratic at node m. With r = (t - s)^order, the integrand is bounded."""
    t, a, total = [mp.mpf(one) for one in nodes], mp.mpf(order), 0
    for j in range(m):
        near = range(max(j - 1, 0), max(j - 1, 0) + 3)

        def parabola(r, near=near):
            s = t[m] - r ** (1 / a)
            return sum(
                values[i] * mp.fprod((s - t[k]) / (t[i] - t[k]) for k in near if k != i)
                for i in near
            )

        total += mp.quad(parabola, [(t[m] - t[j + 1]) ** a, (t[m] - t[j]) ** a])
    return float(total / mp.gamma(a + 1))


@mp.workdps(_DIGITS)
def common_sigma(terms, step):
    """Gao, Alikhanov and Sun's F(sigma) = 0, as they write it."""

    def f(sigma):
        return sum(
            c / mp.gamma(3 - a) * sigma ** (1 - a) * (sigma - (1 - a / 2)) * step ** (2 - a)
            for a, c in terms
        )

    return float(mp.findroot(f, 0.75))
