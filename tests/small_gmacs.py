"""A made-up GMACS run of two sexes, five bins and four years, in any of the layouts that are read.

A line that tests change ends in a tag, as in "2003 # last-year".
"""

import re
from typing import NamedTuple

YEARS = (2000, 2001, 2002, 2003)
RETAINED = (310.5, 280.0, 150.25, 200.0)
SURVEY = (9000.0, 8000.0, 8500.0, 7000.0, 7500.0)
MALE_SHARES = [0.1, 0.2, 0.15, 0.1, 0.05]
FEMALE_SHARES = [0.2, 0.15, 0.05]


class Layout(NamedTuple):
    data: str = "codes"  # or "words", or "no flags"
    index_number: bool = True
    treatments: bool = True
    size_option: bool = True
    wide_rows: bool = True
    tail_flags: bool = True
    q_row: bool = True
    growth_switch: bool = False  # 2.20.33
    jitter_pin: bool = False  # 2.20.34
    maturity_flag: bool = False
    effort_flag: bool = False  # 2.20.37

    def exists(self):
        """A later addition comes with those that it stands beside."""
        return (
            (self.size_option or not self.growth_switch)
            and (self.maturity_flag or not self.effort_flag)
            and (self.data != "no flags" or not self.maturity_flag)
        )


LATEST = Layout(growth_switch=True, jitter_pin=True, maturity_flag=True, effort_flag=True)


def write_gmacs(folder, layout=None, retained=RETAINED, first_year=(0,) * 9, **changes):
    """`changes` replace the values of the tagged lines: last_year="2005". `first_year` has that year's parameters."""
    layout = layout or Layout()
    folder.mkdir(parents=True, exist_ok=True)
    texts = {
        "small.dat": _data(layout, retained),
        "small.ctl": _control(layout, first_year),
        "small.prj": _PROJECTION,
        "gmacs.dat": _starter(layout),
    }
    for tag, values in changes.items():
        line = re.compile(rf"^.* # {tag.replace('_', '-')}$", re.MULTILINE)
        (name,) = (name for name, text in texts.items() if line.search(text))
        texts[name] = line.sub(values.replace("\\", r"\\"), texts[name])
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def _join(values):
    return " ".join(map(str, values))


def _starter(layout):
    lines = ["small.dat", "small.ctl", "small.prj", "Tonnes # unit", "millions", "Small_stock # stock"]
    lines += ["0 0 0.1" if layout.jitter_pin else "0 0.1", "1 1 1 1 1", "0 # peel", "10 -1 1 0 1"]
    return "\n".join([*lines, "9999", ""])


def _data(layout, retained):
    words, flag = layout.data == "words", {"codes": ["0"], "words": ["1"], "no flags": []}[layout.data]
    lines = [
        "2000",
        "2003 # last-year",
        "5",
        "3 # fleets",
        "2",
        "1 # shells",
        "1 # maturity-states",
        "5 # bins",
    ]
    lines += [
        "5 # recruit-season",
        "5 # molt-season",
        "5 # mating-season",
        "1",
        "5 3",
        "80 90 100 110 120 130 # breaks",
    ]
    lines += [
        "1 # seasons-form",
        "0 0.25 0 0.35 0.4 # seasons",
        "Pot Trawl # names",
        "Survey",
        "1 1 1 1 1 # season-kinds",
    ]

    effort = "0 1" if words and layout.effort_flag else "0"
    lines += [*flag, *["0 # effort-option"] * layout.effort_flag]
    lines += ["2", *([] if words else ["4 3 # catch-rows"])]
    lines += ["biomass retained Pot male undetermined undetermined 4"] * words
    for year, value in zip(YEARS, retained, strict=True):
        middle = f"{value!r} 0.03" if words else f"1 1 {value!r} 0.03 1 1"
        lines.append(f"{year} 3 {middle} 1 {effort} 0.2 # pot-{year}")
    lines += ["abundance discard Trawl undetermined undetermined undetermined 3"] * words
    for year in (2000, 2001, 2003):
        lines.append(f"{year} 4 {'12 0.1' if words else '2 0 12 0.1 2 2'} 1000 {effort} 0.8 # trawl-{year}")

    lines += [
        *flag,
        "1 # index-count",
        "sel biomass Survey male undetermined undetermined" if words else "1 # index-type",
    ]
    lines.append("5 # survey-rows")
    for year, value in enumerate(SURVEY, 2000):
        middle = f"{value} 0.2 1" if words else f"3 1 0 {value} 0.2 1"
        lines.append(f"1 {year} 1 {middle} 0{' 1' * layout.index_number} # survey-{year}")
    lines += ["999"] * layout.index_number

    lines += [*flag, "3", *([] if words else ["2 2 2", "5 5 3"])]
    for name, sex, part, codes, season, shares in (
        ("Pot", "male", "retained", "1 1 1", 3, [0, 0, 0, 0.6, 0.4]),
        ("Survey", "male", "total", "3 1 0", 1, MALE_SHARES),
        ("Survey", "female", "total", "3 2 0", 1, FEMALE_SHARES),
    ):
        lines += [f"{part} {name} {sex} undetermined undetermined 2 {len(shares)}"] * words
        for year in (2001, 2003):
            head = f"{year} {season}" + ("" if words else f" {codes} 0 0")
            lines.append(f"{head} 40 {_join(shares)} # {name.lower()}-{sex}-{year}")
    lines += ["0 # growth-kind", "0 # growth-rows", *["0 # maturity-data"] * layout.maturity_flag]
    return "\n".join([*lines, *[f"{f} # environment-format" for f in flag], "0 # environment", "9999", ""])


def _control(layout, first_year):
    def leading(start, phase):
        return (
            f"{start} -20 200 0 0 1 {phase} 0 0 0 0 0 0 1"
            if layout.wide_rows
            else f"{start} -20 200 {phase} 0 0 1"
        )

    def varying(start, phase, block=0):
        return f"{start} 0.01 200 0 0 1 {phase} {block} 0 0 0 0 0 0.3"

    lines = ["2", "1 1", "2001 2001", "2002 0 # late-block", *["0 # treatments"] * layout.treatments]
    lines += [
        "2000 2003 0 2 2 0.5 3 1 # general",
        "1 # spawner-share",
        "0 # stock-recruit",
        "1 200 5 1990 1991 2050 2051",
    ]
    lines += ["0 # recruit-form"] * layout.size_option + ["0 # copy-growth"] * layout.growth_switch
    recruits = {"r0": (16, -1), "initial": (17, 1), "mean": (15, 1), "size": (88, -1), "scale": (0.7, 2)}
    recruits |= {
        "female-size": (0, -1),
        "female-scale": (0, -1),
        "sd": (-0.693147, -1),
        "steepness": (0.75, -1),
    }
    lines += [f"{leading(*pair)} # recruits-{tag}" for tag, pair in recruits.items()]
    lines += [leading(0, -1) + " # autocorrelation"]
    lines += [leading(start, -1 if start < -10 else 3) for start in first_year]
    lines += ["2 # weights-form", "0.0005 0.0008 0.0011 0.0015 0.002 # male-weights"]
    lines += ["0.0004 0.0006 0.0009 0 0 # female-weights", "0 0 1 1 1 # male-mature", "0 1 1 1 1"]
    lines += ["0 0 0 1 1", "0 0 0 0 0", "2 2", "0 # functional-maturity"]
    lines += ["3 1 0 # male-growth", "3 3 0 # female-growth", "2 0 # male-molting", "1 0 # female-molting"]
    lines += [
        varying(20, -1) + " # growth-intercept",
        varying(0.05, -1) + " # growth-slope",
        varying(1, 3) + " # growth-scale",
    ]
    lines += [varying(increment, -1) for increment in (9, 7, 5, 3, 1)] + [varying(1.5, -1)]
    lines += [varying(120, -1) + " # molting-l50", varying(0.05, -1) + " # molting-cv"]
    lines += [
        "0 0 0 0 0 1 1 0 0 0 0 0.3 0 # male-m-options",
        "1 0 0 0 0 0 0 0 0 0 0 0.3 1 # female-m-options",
    ]
    lines += ["0.2 0.1 0.4 2 0.2 0.1 3 # male-m", "0.5 0 2 0 0 2 4 # m-block", "0.1 -1 1 0 0 1 -1 # female-m"]
    lines += ["0 0 0 # curves-by-sex", "2 3 2 # male-curves", "2 3 2 # female-curves", "0 0 0 # within"]
    lines += ["0 0 0 # extra", "0 0 0", "1 0 1 # last-is-one", "1 0 1", "0 0 0 # one-at", "0 0 0", "1 0 0"]
    lines += [
        "2 5 5 # male-retention",
        "5 5 5",
        "1 0 0 # retains",
        "0 0 0",
        "0 0 0",
        "0 0 0",
        "0 0 0 # maximum",
        "0 0 0",
    ]
    lines += [
        varying(105, 2) + " # pot-l50",
        varying(5, 2) + " # pot-width",
        varying(100, -1) + " # trawl-l50",
        varying(129.4443898, -1) + " # trawl-l95",
    ]
    lines += [varying(85, 2) + " # survey-l50", varying(8, 2) + " # survey-width"]
    lines += [
        varying(110, 2, 2),
        varying(2, -1, 2) + " # retention-width",
        "112 1 200 1 112 3 2 0",
        "4 1 20 0 0 1 -1 0 # last-curve-row",
    ]
    lines += ["0 1 1 0 0 0 0 0 0 0.3 # q-options", "0.9 0 2 1 0.9 0.05 3 # q"]
    lines += ["0 0 0 0 0 0 0.3 # extra-cv-options", "0.0001 0.00001 10 0 0 1 -1 # extra-cv"]
    lines += [
        f"0.1 {ratio} 0.5 45 {phase} -1 -12 4 -10 10 -10 10 # {fleet}-f"
        for fleet, ratio, phase in (("pot", 1, 1), ("trawl", 1, 1), ("survey", 0, -1))
    ]
    lines += [
        "1 1 1 # likelihoods",
        *["0 0 0 # tail-flags"] * layout.tail_flags,
        "0 0 0 # tails",
        "1 2 2 # joining",
        "1 2 2 # size-flags",
        "1 1 1",
    ]
    lines += [
        "1 0.5 0.5 # size-emphasis",
        *["0 0 0"] * layout.q_row,
        "1 0.1 5 0 0 999 -4 # multiplier",
        "1 0.1 5 0 0 999 -4",
    ]
    lines += [
        "1 # tag-emphasis",
        "1 1 # catch-emphasis",
        *["1 1 0 0"] * 3,
        "10000 0 1 2 0 0 7 0 0 0 0 0 0 # penalties",
    ]
    return "\n".join([*lines, "9999", ""])


_PROJECTION = """\
0 # msy
0 1 1 # fixed-f
2000 2002 # recruit-years
2000 2002
2001 2003 # bycatch-years
0 0 # m-years
0 0 # timing-years
0 # growth-year
0 0 # selectivity-years
0.35
3 # tier
0.1 0.25 1 0.75 0 # control-rule
9999
"""
