"""Changes to the made-up GMACS run of small_gmacs.py, one for each feature."""

from small_gmacs import LATEST, Layout


def row(start, phase=2, block=0, link="0 0", walk=0, years=0, lower=0.001, upper=200, prior="0 0 1"):
    """A parameter of growth or of a curve. Block group 1 is 2001, and 2 is from 2002."""
    return f"{start} {lower} {upper} {prior} {phase} {block} 0 {link} {walk} {years} 0.3"


def rows(*starts, **options):
    return "\n".join(row(start, **options) for start in starts)


def extra(start, phase=2, relative=0, lower=0.001, upper=200):
    """The row of a block or of a link's coefficient."""
    return f"{start} {lower} {upper} 0 0 1 {phase} {relative}"


def trawl_curve(code, text, **more):
    return {"male_curves": f"2 {code} 2", "trawl_l50": text, "trawl_l95": "", **more}


def survey_rows(template):
    return {f"survey_{year}": template.format(year=year) for year in range(2000, 2004)}


def second_index(text, q_options="0 1 1 0 0 0 0 0 0 0.3", q="\n0.001 0 1 0 0 1 3", cv_mirror=0, kind=2):
    return {
        "index_count": "2",
        "index_type": f"1 {kind}",
        "survey_rows": str(5 + len(text.splitlines())),
        "survey_2004": f"1 2004 1 3 1 0 7500 0.2 1 0 1\n{text}",
        "q_options": f"0 1 1 0 0 0 0 0 0 0.3\n{q_options}",
        "q": f"0.9 0 2 1 0.9 0.05 3{q}",
        "extra_cv_options": f"0 0 0 0 0 0 0.3\n{cv_mirror} 0 0 0 0 0 0.3",
        "extra_cv": "0.1 0.00001 10 0 0 1 4" + "\n0.2 0.00001 10 0 0 1 4" * (not cv_mirror),
    }


SHARES = {"upper": 1}
ENVIRONMENT = {"environment": "1\n2002 2003\n1 2002 0.5\n1 2003 -0.8"}
MATRIX = "0.2 0 0 0 0\n0.7 0.3 0 0 0\n0.1 0.6 0.4 0 0\n0 0.1 0.6 0.5 0\n0 0 0 0.5 1"
NO_MALE_GROWTH = {"growth_intercept": "", "growth_slope": "", "growth_scale": ""}
PULSES = {
    "seasons": "0 0.25 0 0 0.75",
    **{f"trawl_{y}": f"{y} 3 2 0 12 0.1 2 2 1000 0 0.8" for y in (2000, 2001, 2003)},
}
CPUE = "2 2001 3 1 1 0 21 0.1 2 0.5 2\n2 2002 3 1 1 0 18 0.1 2 0.5 2"
FEMALE_DISCARDS = {
    "catch_rows": "6 3",
    "pot_2003": "2003 3 1 1 200 0.03 1 1 1 0 0.2\n2001 3 1 2 4 0.1 2 1 1 0 0.2\n2002 3 1 2 0 0.1 2 1 1 0 0.2",
    "pot_f": "0.1 0.1 0.5 45 1 2 -12 4 -10 10 -10 10",
}
TWO_DIRECTED = {"fixed_f": "0 0 1", "male_retention": "2 -1 5", "retains": "1 1 0"}
TERMINAL_MOLT = {
    "maturity_states": "2",
    "general": "2000 2003 1 2 2 0.5 3 1",
    "first_year": (0, 0, 0, 0, 0.5, 0.5, 0, -15, -15, -15, 0, 0, -15, -15, 1, 0, -15, -15, -15),
    "male_weights": "0.0005 0.0008 0.0011 0.0015 0.002\n0.0004 0.0007 0.001 0.0013 0.0017",
    "female_weights": "0.0004 0.0006 0.0009 0 0\n0.0003 0.0005 0.0008 0 0",
    "female_molting": "1 0\n0 1\n0 0",
    "molting_cv": row(0.05, -1) + "\n0 0.1 0.3 0.7 1\n0 0.2 0.4 0.8 1\n0.2 0.6 1",
    "male_m_options": "0 0 0 0 0 1 1 0 0 0 0 0.3 0\n1 0 0 0 0 2 1 0 0 0 0 0.3 0",
    "m_block": "0.5 0 2 0 0 2 4\n0.1 -1 1 0 0 1 3\n0.3 -1 10 0 0 1 3",
    "female_m_options": "1 0 0 0 0 0 0 0 0 0 0 0.3 1\n0 0 0 0 2 0 0 0 0 0 0 0.3 0",
    **survey_rows("1 {year} 1 3 1 1 8000 0.2 1 0 1"),
}
FEATURES = {
    "as it stands": {},
    "pulses": PULSES,
    "pulses with CPUE": PULSES | second_index(CPUE),
    "seasons that vary by year": {
        "seasons_form": "2",
        "seasons": "\n".join(f"0 0.{k} 0.1 0.{6 - k} 0.3" for k in range(1, 5)),
        "timing_years": "2001 2003",
    },
    "mating first and a molt before the fishery": {"mating_season": "1", "molt_season": "2"},
    "recruits before mating": {"recruit_season": "2", "molt_season": "2", "male_mature": "0 1 1 1 1"},
    "a survey in a later season": survey_rows("1 {year} 4 3 1 0 8000 0.2 1 1.5 1")
    | {"survey_rows": "4", "survey_2004": ""},
    "a survey partway through the first season": survey_rows("1 {year} 1 3 1 0 8000 0.2 1 0.4 1")
    | {"seasons": "0.1 0.15 0 0.35 0.4"},
    "a survey in two seasons": {"survey_2001": "1 2001 4 3 1 0 8000 0.2 1 0.3 1"},
    "a survey of mature males, partly mature": survey_rows("1 {year} 1 3 1 1 8000 0.2 2 0 1")
    | {"male_mature": "0 0.3 0.8 1 1"},
    "CPUE with a shared extra cv": second_index(CPUE, cv_mirror=1),
    "an index of retained crabs out of season": second_index("2 2001 1 1 1 0 21 0.1 2 0 2"),
    "a shared q": second_index("2 2001 1 3 2 0 900 0.1 1 0 2", "0 2 3 1 0 0 0 0 0 0.3", q="", kind=1),
    "blocks of q": {"q_options": "0 1 1 0 1 0 0 0 0 0.3", "q": "0.9 0 2 1 0.9 0.05 3\n0.6 0 2 2 0.6 0.1 3"},
    "a relative index with a prior": {"q": "0.001 0 1 2 0.001 0.3 3"},
    "deviations in q": {"q_options": "0 1 1 0 0 0 0 13 2 0.3", "penalties": "10000 0 1 2 0 0 7 0 0 0 0 0 1"},
    "a link in q": {
        "q_options": "0 1 1 0 0 3 1 0 2 0.3",
        "q": "0.9 0 2 0 0 1 3\n0.2 -1 1 0 0 1 3",
        **ENVIRONMENT,
    },
    "a curve by bin": trawl_curve(0, rows(0.2, 0.5, 0.9, 0.8, 0.7, **SHARES), last_is_one="1 1 1"),
    "a fixed curve by bin": trawl_curve(0, rows(0.2, 0.5, 0.9, 0.8, 0.7, phase=-1), one_at="0 4 0"),
    "a curve of its first bins": trawl_curve(1, rows(0.2, 0.5, **SHARES), extra="0 2 0"),
    "a double normal": trawl_curve(4, rows(10, 104, 20), last_is_one="1 1 1"),
    "a falling logistic": trawl_curve(8, rows(115, 0.2) + "\n" + row(0.3, **SHARES), extra="0 1 0"),
    "a slope alone": trawl_curve(10, row(0.2), one_at="0 2 0"),
    "a rising normal": trawl_curve(14, rows(12, 110)),
    "a flat curve": trawl_curve(6, ""),
    "a copied curve within another": trawl_curve(-1, "", within="0 3 0"),
    "a given curve": trawl_curve(
        11, "", last_curve_row="4 1 20 0 0 1 -1 0" + "".join(f"\n0.1 0.{k} 1 1 1" for k in (2, 2, 5, 6, 6))
    ),
    "a fleet that takes no females": {"curves_by_sex": "0 1 0", "female_curves": "2 5 2"},
    "an L95 that is fixed": {"trawl_l50": row(100)},
    "a block that shares a parameter": {"pot_l50": row(105, block=1), "pot_width": f"{row(5)}\n{extra(95)}"},
    "a relative block": {"pot_l50": row(105, block=2), "pot_width": f"{row(5)}\n{extra(1.01, relative=1)}"},
    "deviations in a curve": {
        "pot_l50": row(105, walk=2, years=2),
        "pot_width": row(5, walk=1, years=1),
        "selectivity_years": "2001 2003",
    },
    "a link in a curve": {
        "pot_width": f"{row(5, link='1 1', years=2)}\n{extra(0.2, lower=-1)}",
        **ENVIRONMENT,
    },
    "a maximum retention": {"maximum": "1 0 0", "retention_width": f"{row(2, -1, 2)}\n{row(0.9, **SHARES)}"},
    "estimated linear growth": {"growth_intercept": row(20), "growth_slope": row(0.05)},
    "normal growth": {"male_growth": "8 1 0", "female_growth": "8 3 0", "growth_scale": row(4)},
    "a gamma size after the molt": {
        "male_growth": "4 1 0",
        "female_growth": "4 3 0",
        "growth_intercept": row(20),
    },
    "a power law": {
        "male_growth": "3 4 0",
        "growth_intercept": row(0.6),
        "growth_slope": row(0.9, -1),
        "growth_scale": row(0.2),
    },
    "a fixed power law": {
        "male_growth": "3 4 0",
        "growth_intercept": row(0.6, -1),
        "growth_slope": row(0.9, -1),
    },
    "a power law through two points": {
        "male_growth": "3 5 0",
        "growth_intercept": f"{row(80, -1)}\n{row(95)}",
        "growth_slope": f"{row(120, -1)}\n{row(133)}",
    },
    "estimated increments by bin": {
        "male_growth": "3 2 0",
        "growth_intercept": rows(16, 15, 14, 13, 12, upper=30),
        "growth_slope": "",
    },
    "blocks of growth": {
        "growth_intercept": row(20, -1, 2),
        "growth_scale": f"{row(1, block=1)}\n{extra(17, -1)}\n{extra(1.6)}",
        "growth_year": "2001",
    },
    "a given growth matrix": {
        "male_growth": "1 0 0",
        "molting_cv": f"{row(0.05, -1)}\n{MATRIX}",
        **NO_MALE_GROWTH,
    },
    "a given matrix with molting": {
        "male_growth": "2 0 0",
        "molting_cv": f"{row(0.05, -1)}\n{MATRIX}",
        **NO_MALE_GROWTH,
    },
    "molting whose L50 alone is estimated": {"molting_l50": row(120)},
    "given molting": {
        "male_molting": "0 2",
        "molting_l50": "",
        "molting_cv": "1 1 0.8 0.5 0.3\n1 0.9 0.7 0.4 0.2",
    },
    "molting by bin": {
        "male_molting": "3 0",
        "molting_l50": "",
        "molting_cv": rows(0.9, 0.9, 0.8, 0.5, 0.3, **SHARES),
    },
    "weights by year": {
        "weights_form": "3",
        "male_weights": "\n".join(f"0.0005 0.0008 0.0011 0.0015 0.002{k}" for k in (0, 0, 3, 6, 9)),
        "female_weights": "\n".join(["0.0004 0.0006 0.0009 0 0"] * 5),
        "growth_year": "2001",
    },
    "M by size": {
        "male_m_options": "0 0 0 1 0 1 1 0 0 0 0 0.3 0",
        "male_m": "4\n0.2 0.1 1 0 0 1 3\n0.4 0.1 1 0 0 1 3",
    },
    "a block that replaces M": {"male_m_options": "0 0 0 0 0 1 0 0 0 0 0 0.3 0"},
    "a mirrored M": {
        "male_m_options": "0 0 0 0 0 1 0 0 0 0 0 0.3 0",
        "female_m_options": "0 0 0 0 1 0 0 0 0 0 0 0.3 0",
        "female_m": "",
    },
    "a block's M in the reference points": {"m_years": "2000 2002"},
    "a link in M": {"male_m_options": "0 0 0 0 0 0 0 3 1 0 2 0.3 0", "m_years": "2000 2001", **ENVIRONMENT},
    "an equilibrium start": {"general": "2000 2003 0 2 2 0.5 0 1", "first_year": ()},
    "free first-year numbers": {
        "general": "2000 2003 0 2 2 0.5 2 1",
        "first_year": (14, 14, 13, 13, 12, 14, 13, 12, -15, -15),
    },
    "an empty start": {
        "general": "2000 2003 0 2 2 0.5 5 1",
        "first_year": (),
        "catch_rows": "3 2",
        "pot_2000": "",
        "trawl_2000": "",
        "survey_rows": "4",
        "survey_2000": "",
    },
    "two shell conditions": {
        "shells": "2",
        "first_year": (0, 0, 0, 0, -1, -1, -1, -1, -1, 0, 0, 0, *[-15] * 7),
    },
    "a fixed sex ratio": {"general": "2000 2003 0 2 -2 0.6 3 1"},
    "years with no recruit deviation": {"general": "2001 2002 0 2 2 0.5 3 1"},
    "a block of mean recruits": {"recruits_mean": row(15, block=2), "weights_form": f"{extra(14)}\n2"},
    "estimated sizes of recruits": {
        "recruits_size": row(88),
        "recruits_female_size": row(0.02, lower=-1),
        "autocorrelation": row(0.3, upper=1),
    },
    "the second form of recruit sizes": {
        "recruit_form": "1",
        "recruits_size": row(20, -1),
        "recruits_scale": row(2.5),
    },
    "yearly female F": FEMALE_DISCARDS,
    "an estimated constant female F": {"trawl_f": "0.1 1 0.5 45 1 2 -12 4 -10 10 -10 10"},
    "a fixed female F": {"trawl_f": "0.1 0.3 0.5 45 1 -1 -12 4 -10 10 -10 10"},
    "handling mortality by year": {
        "pot_2002": "2002 3 1 1 150 0.03 1 1 1 0 0.5",
        "selectivity_years": "2002 2003",
    },
    "a year with discards alone": {"pot_2002": "2002 3 1 1 15 0.03 2 1 1 0 0.2"},
    "a closed year among those averaged": {
        "catch_rows": "3 3",
        "pot_2002": "",
        "selectivity_years": "2002 2003",
    },
    "a catch that is not known": {"trawl_2001": "2001 4 2 0 0 0.1 2 2 1000 0 0.8"},
    "effort": {
        "trawl_2001": "2001 4 2 0 0 0.1 2 2 1000 40 0.8",
        "trawl_2003": "2003 4 2 0 12 0.1 2 2 1000 50 0.8",
    },
    "a catch by weight and in crabs": {
        "catch_rows": "4 4",
        "trawl_2003": "2003 4 2 0 12 0.1 2 2 1000 0 0.8\n2003 4 2 0 11 0.1 2 1 1 0 0.8",
    },
    "TCSAM02's double normal": {
        "male_curves": "2 15 2",
        "trawl_l50": "\n".join([row(8), row(92), row(6), row(0.3, upper=1)]),
        "trawl_l95": row(126, -1),
    },
    "bycatch that is idle in the year of growth": {"growth_year": "2002"},
    "two directed fleets": TWO_DIRECTED,
    "Tier 4 with two directed fleets": TWO_DIRECTED | {"tier": "4", "m_years": "2001 2001"},
    "a terminal molt": TERMINAL_MOLT,
    "functional maturity": TERMINAL_MOLT | {"functional_maturity": "1"},
    "other units": {
        "unit": "1000_lbs",
        "male_weights": "1 1.8 2.4 3.3 4.4",
        "female_weights": "0.9 1.3 2 0 0",
    },
    "the newest layout, in words": {"layout": LATEST._replace(data="words")},
    "an early layout": {"layout": Layout("no flags", *[False] * 6), "male_retention": "2 6 6"},
}
