import json
import math
import random

import pytest

ERRORS = [1.234e-2, 3.085e-3, 7.7125e-4]
FILES = {
    "plain": "h,error\n0.1,1.234e-2\n0.05,3.085e-3\n0.025,7.7125e-4\n",
    "counts": "N,Error\n10,1.234e-2\n20,3.085e-3\n40,7.7125e-4",
    "fine first": "n error\n40 7.7125e-4\n10 1.234e-2\n20 3.085e-3\n",
    "errors first": "error,h\n1.234e-2,0.1\n3.085e-3,0.05\n7.7125e-4,0.025\n",
    "no heading, h": "0.1 1.234e-2\n0.05 3.085e-3\n0.025 7.7125e-4\n",
    "no heading, n": "10,1.234e-2\n20,3.085e-3\n40,7.7125e-4\n",
    "no heading, orders": "10 1.234e-2\n20 3.085e-3 2.00\n40 7.7125e-4 2.00\n",
    "no heading, decimal commas": "0,1 0,01234\n0,05 0,003085\n0,025 0,00077125\n",
    "fortran": " Results\n\n   N    ERR\n  10  1.234D-02\n  20  3.085D-03\n  40  0.77125D-03\n",
    "numpy": "# h error\n1.0e-01 1.234e-02\n5.0e-02 3.085e-03\n2.5e-02 7.7125e-04\n",
    "numpy counts": "# run 3\n# n err\n1.0e+01 1.234e-02\n2.0e+01 3.085e-03\n4.0e+01 7.7125e-04\n",
    "matlab": "% h err\n\nans =\n\n 0.1000 1.234e-2\n 0.0500 3.085e-3\n 0.0250 7.7125e-4\n",
    "matlab factor": "ans =\n\n 1.0e-02 *\n\n 10.000 1.2340\n 5.000 0.3085\n 2.500 0.077125\n",
    "spreadsheet": "Study;\n;\nh;Fehler\n0,1;1,234E-02\n0,05;3,085E-03\n;\n0,025;7,7125E-04\n",
    "quoted commas": '"h","e"\n"0,1","0,01234"\n"0,05","0,003085"\n"0,025","0,00077125"\n',
    "tabs": "Step size\tMax error\t\n0.1\t1.234e-2\t\n0.05\t3.085e-3\t\n0.025\t7.7125e-4\t\n",
    "pandas": ",h,err\n0,0.1,0.01234\n1,0.05,0.003085\n2,0.025,0.00077125\n",
    "with orders": "tau err rate\n1/10 1.234e-2\n1/20 3.085e-3 2.0\n1/40 7.7125e-4 2.0\n",
    "dash": "n,h,err,EOC\n10,.1,1.234e-2,-\n20,.05,3.085e-3,2\n40,.025,7.7125e-4,2\n",
    "nan order": "n,err,order\n10,1.234e-2,NaN\n20,3.085e-3,2\n40,7.7125e-4,2\n",
    "powers": "h err\n2^-3 1.234e-2\n2^-4 3.085e-3\n2^-5 7.7125e-4\n",
    "thousands": "n;err\n500;0,01234\n1.000;0,003085\n2.000;0,00077125\n",
    "markdown": "| n | e |\n|--|--|\n| 10 | 1.234e-2 |\n| 20 | 3.085e-3 |\n| 40 | 7.7125e-4 |\n",
    "latex": "$N$ & Error \\\\ \\hline\n10 & 1.234e-2 \\\\\n20 & 3.085e-3 \\\\\n40 & 7.7125e-4\n",
    "typeset": "n\terr\n10\t1.234×10⁻²\n20\t3.085 × 10^-3\n40\t7.7125e−4\n",
    "remarks": "n err\n10 1.234e-2 # coarse\n# 15 9e-3\n20 3.085e-3\n40 7.7125e-4 ! fine\n",
    "notes": "n,err,Remarks\n10,1.234e-2,checked\n20,3.085e-3,\n40,7.7125e-4,ok\n",
    "fixed direction": "M N err\n50 10 1.234e-2\n50 20 3.085e-3\n50 40 7.7125e-4\n",
    "footer": "n;err;order\n10;1.234e-2;\n20;3.085e-3;2\n40;7.7125e-4;2\nTheory;2;2\n",
    "named like a footer": "method,n,e\nfit,10,1.234e-2\nfit,20,3.085e-3\nfit,40,7.7125e-4\n",
    "block": "alpha,n,err\n0.3,10,1.234e-2\n,20,3.085e-3\n,40,7.7125e-4\n",
    "comment in a block": "alpha n e\n0.3 10 1.234e-2\n0.3 20 3.085e-3\n# more\n0.3 40 7.7125e-4\n",
    "centred title": "            Results\nn err\n10 1.234e-2\n20 3.085e-3\n40 7.7125e-4\n",
    "labelled": "n = 10, err = 1.234e-2\nn = 20, err = 3.085e-3\nn = 40, err = 7.7125e-4\n",
}


@pytest.fixture
def order(cli, folder):
    def run(content, *flags):
        (folder / "e.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli("order", "e.txt", *flags)

    return run


def column(records, key):
    return [float(record[key]) for record in records if record[key]]


@pytest.mark.parametrize("name", FILES)
def test_files_as_other_programs_write_them(order, name):
    records = order(FILES[name], "--format", "csv").records
    assert column(records, "error") == pytest.approx(ERRORS, rel=1e-14, abs=0)
    assert column(records, "order") == pytest.approx([2, 2], abs=1e-12)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings(order, encoding, line_end):
    text = FILES["plain"].replace("error", "Größe").replace("\n", line_end)
    records = order(text.encode(encoding), "--format", "csv").records
    assert (records[0]["scheme"], column(records, "error")) == ("Größe", ERRORS)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", ["no rows"]),
        ("h,err\n0,1,0,01\n0,05,0,0025\n", ["line 1", "ambiguous", "semicolons"]),
        ("0,1,0,01\n0,05,0,0025\n", ["semicolons"]),
        ("1 0.1\n2 0.025\n3 0.00625\n", ["ambiguous", "--steps"]),
        ("10 0.1 0.01\n20 0.05 0.0025\n", ["ambiguous"]),
        ("h dx err\n0.1 0.1 0.01\n0.05 0.025 0.002\n", ["ambiguous", '"dx"']),
        ("n a b\n10 0.1 0.2\n20 0.05\n", ["line 3", "ambiguous"]),
        ("n,err\n10,0.1\n10,0.2\n20,0.1\n", ["line 3", "line 2"]),
        ("n,err\n10,0.1\n20,-0.02\n", ["line 3", "negative"]),
        ("n,err\n10,0.1\n20,NaN\n40,0.01\n", ["line 3", "finite"]),
        ("n err\n10 0.1\n20 *******\n40 0.01\n", ["line 3", "finite"]),
        ("n,err\n10,0.1\n2O,0.05\n40,0.01\n", ["line 3"]),
        ("n,err\n10,0.1\n20.5,0.05\n", ["line 3", "whole"]),
        ("h,err\n0.1,0.1\n0,0.05\n", ["line 3", "above 0"]),
        ("n;err\n10;0,1\n20;0.05\n", ["line 2", "decimal mark"]),
        ("-5e60 0.3\n-5e70 0.1\n", ["ambiguous"]),
        ("n,err\n10,0.1\n", ["two", "add a row"]),
        ("n,err\n10,0.1\n20,0.05\nn,err\n40,1\n80,1\n", ["line 4", "second table"]),
        (b"PK\x03\x04\x14\x00\x06\x00abcdefghijkl", ["not a text file"]),
    ],
)
def test_unclear_files_are_refused(order, content, words):
    order(content).assert_refused("e.txt", *words)


def test_verdicts_from_standard_input(installed):
    table = "n,A,B\n15,0.04,0.1\n31,0.009365,0.0484\n"
    outcome = installed("order", "--expect", "A=2", "--expect", "b=1", "--format=csv", stdin=table)
    assert float(outcome.records[1]["order"]) == pytest.approx(
        math.log(0.04 / 0.009365) / math.log(31 / 15), rel=1e-6, abs=0
    )
    failed = installed("order", "-", "--alpha", "0.1", "--expect", "2.1 - alpha", stdin=table)
    assert failed.code == 1
    assert [line.split()[:2] for line in failed.err.splitlines()] == [["pass", "A"], ["FAIL", "B"]]


def test_a_block_is_named_on_its_first_row(order):
    records = order("alpha,n,e\n0.3,10,4\n,20,1\n0.7,10,2\n,20,1\n", "--format", "csv").records
    assert (column(records, "alpha"), column(records, "order")) == ([0.3, 0.3, 0.7, 0.7], [2, 1])
    order("alpha,n,e\n,10,4\n0.3,20,1\n").assert_refused("line 2", "first row")


def test_an_expectation_in_alpha_needs_its_value(order):
    order(FILES["plain"], "--expect", "2 - alpha").assert_refused("--alpha")
    assert order("n,err_alpha\n10,4\n20,1\n", "--expect", "err_alpha=2").code == 0


def test_an_expectation_must_name_a_column(order):
    order(FILES["plain"], "--expect", "other=2").assert_refused("other")


def test_a_rising_error_has_a_negative_order(order):
    records = order("n,e\n10,1\n20,4\n", "--format", "csv").records
    assert column(records, "order") == [-2]


def test_zero_gives_no_order(order):
    text = "n,e\n10,1e-3\n20,0\n40,2e-16\n"
    records = order(text, "--format", "csv").records
    assert [(one["order"], one["flag"]) for one in records[1:]] == [("", "round-off")] * 2
    assert order(text, "--expect", "2").code == 1


def test_rounded_steps_are_pointed_out(order):
    assert "rounded" in order("h e\n0.0125 4\n0.0063 1\n0.0031 0.25\n").err


def test_its_own_csv_gives_the_same_orders(cli):
    own = cli("run", "table1", "--format", "csv").records
    cli("run", "table1", "-o", "own.csv")
    again = cli("order", "own.csv", "--format", "csv").records
    for first, second in zip(own, again, strict=True):
        assert [first[key] for key in ("study", "scheme", "alpha", "n", "h", "error")] == [
            second[key] for key in ("study", "scheme", "alpha", "n", "h", "error")
        ]
        if second["order"]:
            assert float(second["order"]) == pytest.approx(float(first["order"]), abs=1e-12)


def test_other_formats_and_a_plot(order, folder):
    assert len(json.loads(order(FILES["plain"], "--format=json").out)["results"][0]["rows"]) == 3
    assert order(FILES["counts"], "-o", "e.tex", "--plot", "e.png").code == 0
    assert "$2.00000$" in (folder / "e.tex").read_text()
    assert (folder / "e.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("seed", range(60))
def test_any_spelling_of_a_table_reads_the_same(order, seed):
    pick = random.Random(seed)
    delimiter = pick.choice([",", ";", "\t", "  ", ", "])
    point = "." if "," in delimiter else pick.choice(".,")
    counts = sorted(pick.sample(range(4, 900), pick.randint(2, 6)))
    sizes = [pick.uniform(1, 9) for _ in range(pick.randint(1, 3))]
    errors = [[size / n**2 for n in counts] for size in sizes]
    rows = [
        [str(n), *(f"{one[i]:.16e}".replace("e", pick.choice("eEdD")) for one in errors)]
        for i, n in enumerate(counts)
    ]
    pick.shuffle(rows)
    heading = [pick.choice(["n", "N", "Steps"]), *"ABC"[: len(errors)]]
    lines = [delimiter.join(row).replace(".", point) for row in [heading, *rows]]
    for extra in pick.sample(["", "# remark 1, 2", "% 3 4"], 2):
        lines.insert(pick.randint(0, len(lines)), extra)
    records = order("\n".join(["My results"] * pick.randint(0, 1) + lines), "--format=csv").records
    assert column(records, "error") == [error for one in errors for error in one]
    assert column(records, "n") == counts * len(errors)
