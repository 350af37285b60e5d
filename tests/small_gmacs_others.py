"""More made-up files for the run of small_gmacs.py: its control file in version 2.01, and GMACS's output."""

from itertools import product

from small_gmacs import YEARS

FLEETS = ("Pot", "Trawl", "Survey")
SEXES = ("male", "female")


def control_2_01(late=True, m_type=6):
    """`late` is 2.01.M.04 and after; otherwise the curves' rows have 13 columns, and there are 16 controls."""

    def row(start, phase):
        return f"{start} -20 200 {phase} 0 0 1"

    def curve(gear, starts, years="2000 2004", sex=0):
        return [
            f"{gear} 1 1 {sex} {start} 0.01 200 0 0 1 2 {years}" + " 0 0 0 0 0 0" * late for start in starts
        ]

    leading = [(0.2, 3), (0.1, -1), (16, -1), (17, 1), (15, 1), (88, -1), (0.7, 2), (0, -1), (0, -1)]
    leading += [(-0.693147, -1), (0.75, -1), (0, -1), *[(0, 3)] * 9]
    lines = ["21", *(row(*pair) for pair in leading), "1", "2e-6 3 3e-6 2" if late else "2e-6 3e-6 3 2"]
    lines += ["0 0 1 1 1", "0 1 1 1 1", "0 0 0 1 1", "0 0 0 0 0", *["0"] * late]
    lines += ["3", "1", "2", "2 2", "1 2", "2002", "1 1", "0"]
    lines += [row(start, -1) for start in (20, 0.05, 1, 9, 0.01, 1.5, 8, 0.02, 1.4, 120, 0.05, 190, 0.01)]
    lines += ["1 1 1", "0 0 0", "2 -1 5", "2 -1 5", "0 0 0", "0 0 0", "0 0 0"]
    lines += ["2 1 1", "0 0 0", "2 6 6", "2 6 6", "1 0 0", "0 0 0", "0 0 0", "0 0 0", "1 0 1"]
    lines += [*curve(1, (105, 5)), *curve(2, [1]), *curve(3, [1])]
    lines += [
        *curve(-1, (110, 2), "2000 2001"),
        *curve(-1, (112, 4), "2002 2003"),
        *curve(-2, [1]),
        *curve(-3, [1]),
    ]
    lines += ["1", "1 1 2001 0.04 0 1 -3", *["-1"] * late]
    lines += ["0.9 0 2 3 1 0.9 0.05 0 1 1", "0.0001 0.00001 10 -1 0 0 1", "1"]
    lines += ["0.1 1 0.5 45 1 -1 -12 4 -10 10 -10 10"] * 3
    lines += ["1 1 1", "0 0 0", "1 2 2", "-4 -4 -4", "1 2 2", "1 2 2", "1 1 1", "1 0.5 0.5"]
    lines += [str(m_type), "1", "3", "0.25", "2", "2", "2001 2002", "2001 2002", "0", "1"]
    lines += {
        6: ["0.5 0 2 4 0", "0 -2 2 -9 0", "0.7 0 2 4 -1", "0 -2 2 -9 0"],
        4: ["-1 -3 0 4 0"] * 2,
        0: [],
    }[m_type]
    lines += ["1", "0", row(0, -1), row(0, -1)]
    lines += ["2000 2003 0 2 2 0.5 -3", "3 1 0 1 200" if late else "1 3 1 0 10 -1 1 1 200"]
    lines += ["1 1", *["1 1 0 0"] * 3, "10000 0 1 2 0 0 7 0 0 0 0 0" + " 0" * late]
    return "\n".join([*lines, "9999", ""])


def gmacsall(slip=0, deviations=0):
    """Each parameter is estimated at its number / 100, and none before F has a helpful label.

    The derived quantities stand `slip` rows below their names.
    """

    def table(name, rows, headings="Headings"):
        return [f"{name}: dataframe", headings, *(" ".join(map(str, row)) for row in rows), ">EOD<"]

    labels = ["Slipped"] * (19 + 11 + 3 + 10) + [f"Log_fbar_{fleet}" for fleet in FLEETS]
    labels += [f"Log_fdev_Pot_year_{year}_season_3" for year in YEARS] + [
        f"Log_foff_{fleet}" for fleet in FLEETS
    ]
    labels += [f"{name}_{year}" for name in ("Rec_dev_est", "Logit_rec_prop_est") for year in YEARS]
    labels += ["Log_vn_size_comp_1 ", "Log_vn_size_comp_2 ", "Survey_q_survey_1", "Log_add_cvt_survey_1"]
    labels += ["Deviation"] * max(deviations, 1)
    lines = [
        "## GMACS Version 2.20.32; ** **",
        "Likelihoods_by_type: list",
        "Catch_data: 3 6",
        "Total: 50",
        ">EOL<",
    ]
    for name, raw in (("Catches", "1 2"), ("Index", "4"), ("Size_composition", "5 6")):
        lines += [f"--{name}: list", f"Raw_likelihood: {raw}", ">EOL<"]
    lines += ["--Penalties: list", "7. Sex_ratio: 0.5 7 3.5", "Maximum gradient: 0.1", ">EOL<"]
    lines += table(
        "--Estimated parameters", [(i, f"{label}:", i / 100, -1) for i, label in enumerate(labels, 1)]
    )
    names = ["Male Spr_rbar", "Female Spr_rbar", "SSSB/R(F=0)", "BMSY", "Bcurr/BMSY", "OFL(tot)"]
    names += [f"{name} ({fleet})" for name in ("Fmsy", "Fofl", "Ofl") for fleet in (1, 2, 3)]
    values = [0.123] * slip + [7000, 6000, 10000, 3500, 0.8, 400, 0.5, 0.01, 0, 0.39, 0.01, 0, 390, 10, 0]
    lines += table(
        "--Derived quatities", [(name, ":", value, 1) for name, value in zip(names, values, strict=False)]
    )
    lines += table(
        "Summary", [(year, year + 1000, 70, 60) for year in YEARS], "Year SSB Recruit_male Recruit_female"
    )
    head = "Series Year Fleet Season Sex"
    lines += table(
        "Catch_fit_summary", [(2, 2000, "Trawl", 4, "Both", 12, 1000, 11)], f"{head} Catch Mult Predicted"
    )
    lines += table(
        "Index_fit_summary", [(1, 2000, "Survey", 1, "male", 9000, 9100)], f"{head} Index Predicted"
    )
    bins = [1, 2, 3, 4, 5]
    for name in ("slx_capture", "slx_retaind"):
        lines += table(name, [(*key, *bins) for key in product(YEARS, SEXES, FLEETS)])
    lines += table("Natural_mortality-by-class", [(*key, "mature", *bins) for key in product(YEARS, SEXES)])
    fishing = [
        (*key, 0, 0, 0.3 * (key[:2] == ("male", "Pot")), 0, 0) for key in product(SEXES, FLEETS, YEARS)
    ]
    lines += table("Fully-selected_FM_by_season_sex_and_fishery", fishing)
    lines += table(
        "N(sex_maturity_shell_con)", [(*key, "mature new_shell", *bins) for key in product(YEARS, SEXES)]
    )
    lines += table("Molt probability", [(*key, *bins) for key in product(SEXES, YEARS)])
    for sex in SEXES:
        lines += [f"growth_matrix_{sex}_1: matrix", *["0 0 0 0 0"] * 4, "1 1 1 1 1", ">EOM<"]
    return "\n".join([*lines, "spr_rbar: vector ", " 7000.0000 6000.0000", ""])
