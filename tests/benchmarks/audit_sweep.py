"""How often the audit recovers hidden settings, and how often it explains invented figures.

Run it as `python tests/benchmarks/audit_sweep.py TABLES SEED`.
"""

import random
import sys

import fracl1
from fracl1.config.syntax import parse_value

STARTS = [{"start": "hold"}, {"start": "exact"}, {"start": "hold", "start_steps": 2}]
SUCCESSIVE = {"error.reference": "successive", "lead_in": True}


def problem(rng):
    """A config, and for each question the answers that a paper might leave unstated."""
    first = rng.choice([16, 20, 24])
    steps = [first * 2**k for k in range(4)]
    power = rng.choice([2, 2.5, 3])
    config = {
        "alpha": rng.choice([0.3, 0.5, 0.7]),
        "scheme": rng.sample(["L1", "ML1", "CML1"], rng.choice([1, 2])),
        "n": steps,
    }
    questions = [
        [{"error.at": "final"}, {"error.at": 0.5}],
        [{"error.relative": value} for value in (True, "mixed", 10)],
        [SUCCESSIVE, {"error.reference": {"n": 4 * steps[-1]}}],
        STARTS,
        [{"n": [n - 1 for n in steps]}, {"n": [2 * n for n in steps]}],
    ]
    norms = ["l2", "rms"]
    kind = rng.choice(["ode", "system", "pde"])
    if kind == "ode":
        equation = {"form": "D(y) = -2*y", "exact": f"2 + t^{power} - sin(3*t)"}
    elif kind == "system":
        exact = {"u": f"1 + t^{power}", "v": "cos(3*t)"}
        equation = {"form": ["D(u) = v - u", "D(v) = -u - 2*v"], "exact": exact}
        questions.append([{"error.unknown": name} for name in exact])
    else:
        equation = {"form": "D(u) = u_xx", "exact": f"(1 + t^{power} - sin(3*t))*exp(x)"}
        questions.append([{"fixed": count} for count in (20, 64, 100)])
        norms += ["h1", "h1-semi"]
    questions.append([{"error.norm": norm} for norm in norms])
    return config | {"equation": equation}, questions


def published(config, settings, digits, factor=lambda: 1):
    columns = fracl1.run(config, settings | {"remedies": False}).tables[0].columns
    return {
        one.label: {"error": [f"{row.error * factor():.{digits - 1}e}" for row in one.rows]}
        for one in columns
    }


def remedies_of(result):
    return [
        one.remedies[0] for one in result.diagnoses if one.topic == "published" and one.remedies
    ]


def is_recovered(rng):
    """Whether the settings that the audit offers make every column pass."""
    while True:
        config, questions = problem(rng)
        chosen = rng.sample(questions, rng.choice([1, 1, 2, 2, 3]))
        hidden = {key: value for one in chosen for key, value in rng.choice(one).items()}
        try:
            config["published"] = published(config, hidden, rng.choice([3, 4, 5]))
        except fracl1.InputError:
            continue
        result = fracl1.check(config)
        if not result.passed:
            break
    failing = {one.scheme for one in result.verdicts if one.status == "fail"}
    for flags in remedies_of(result):
        pairs = (flag.split("=", 1) for flag in flags)
        again = fracl1.check(config, {key: parse_value(value) for key, value in pairs})
        failing -= {one.scheme for one in again.verdicts if again.passed}
    if failing:
        print("not recovered:", hidden, config)
    return not failing


def is_invented(rng):
    """Whether a table is explained whose figures were scaled, each by its own factor or by one."""
    config, _ = problem(rng)

    def factor():
        return rng.uniform(1.05, 3) ** rng.choice([-1, 1])

    common = factor()
    config["published"] = published(
        config, {}, rng.choice([3, 4, 5]), rng.choice([factor, lambda: common])
    )
    said = [one.message for one in fracl1.check(config).diagnoses if one.topic == "published"]
    explained = [message for message in said if "figures agree" in message]
    if explained:
        print("invented:", explained, config)
    return bool(explained)


if __name__ == "__main__":
    count, seed = map(int, sys.argv[1:])
    recovered = sum(is_recovered(random.Random(f"{seed} {k}")) for k in range(count))
    print(f"{recovered} of {count} hidden settings recovered", flush=True)
    invented = sum(is_invented(random.Random(f"{seed} {k}")) for k in range(count // 4))
    print(f"{invented} of {count // 4} scaled tables explained")
