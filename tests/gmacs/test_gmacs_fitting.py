"""How made-up GMACS runs are to be fitted: their priors, weights, likelihoods and growth data, and their units."""

import math

import pytest
from small_gmacs import LATEST, Layout, write_gmacs
from small_gmacs_features import CPUE, FEATURES, TERMINAL_MOLT, extra, row, rows, second_index, trawl_curve
from small_gmacs_model import add_output

import lbamodel
from lbamodel.assessment.loading import vary
from lbamodel.gmacs.convert.conversion import import_gmacs
from lbamodel.gmacs.read.run import read_run

TAGS = {"growth_kind": "3", "growth_rows": "3\n1 1 3 1 1 1 2001 7\n2 1 5 2 1 3 2002 2.9\n3 1 2 1 1 1 2001 1"}
INCREMENTS = {"growth_rows": "2\n85.5 1 14 0.03\n101 1 13 0.05", "growth_intercept": row(20)}


@pytest.fixture
def imported(tmp_path_factory):
    def run(edit=None, **changes):
        source = write_gmacs(tmp_path_factory.mktemp("gmacs"), **changes)
        if edit:
            edit(source)
        return import_gmacs(source, tmp_path_factory.mktemp("out"))

    return run


def priors(assessment):
    return {it.name: str(it.prior) if it.prior else it.same_as or it.start for it in assessment.parameters}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"m_block": "0.5 -1 10 0 0 2 4"}, {"extra_m_2001": "Normal(0, 1)"}),
        ({"male_m": "0.2 0.001 5 0 0 1 3"}, {"m_male": "LogNormal(median 0.2, 0.5)"}),
        ({"growth_scale": row(1.2, lower=0.5, upper=3)}, {"growth_scale_male": "Uniform(0.5, 3)"}),
        ({"growth_scale": row(1.2, lower=0.001, upper=3)}, {"growth_scale_male": "LogNormal(median 1.2, 1)"}),
        ({"growth_slope": row(0.05, prior="1 0.06 0.01")}, {"male_increment_slope": "Normal(-0.06, 0.01)"}),
        ({"pot_width": row(5, prior="1 4 1")}, {"pot_slope": "LogNormal(median 0.25, 0.25)"}),
        (trawl_curve(0, rows(0.2, 0.5, 0.9, 1.5, 2, upper=2)), {"trawl_120": "Uniform(0.001, 2)"}),
        (
            {"pot_l50": row(105, block=1), "pot_width": f"{row(5)}\n{extra(95)}"},
            {"pot_2002_l50": "pot_2000_l50", "pot_2001_slope": "pot_2000_slope"},
        ),
        (
            {"unit": "1000_mt", "q": "0.001 0 1 2 0.002 0.3 3"},
            {"q_survey": "LogNormal(median 2e-06, 0.3), below 0.001"},
        ),
        (second_index(CPUE, cv_mirror=1), {"extra_sd_survey": "extra_sd_pot_cpue"}),
        (
            {"q_options": "0 1 1 0 2 0 0 0 0 0.3", "q": "1 0 2 0 0 1 -3\n0.6 0 2 2 0.6 0.1 3"},
            {
                "q_survey": 1,
                "q_survey_male_2002": "LogNormal(median 0.6, 0.1), below 2",
                "q_survey_female_2002": "q_survey_male_2002",
            },
        ),
        (
            {"pot_l50": row(105, walk=2, years=2), "penalties": "10000 0 1 2 0 0 7 0 0 0 0 0 4"},
            {"pot_l50_yearly_sd": pytest.approx(0.3 / math.sqrt(4))},  # of ln L50, under an emphasis of 4
        ),
        (
            {"general": "2000 2003 0 2 -2 0.6 3 1"},
            {"recruit_sex_mean": pytest.approx(math.log(0.4 / 0.6)), "recruit_sex_deviation_2002": 0},
        ),
        (
            {"recruits_sd": row(-1.2, -1)},
            {"sigma_r": pytest.approx(math.exp(-1.2), rel=1e-4), "recruit_sex_sd": 2, "recruit_sex_mean": 0},
        ),
        ({"autocorrelation": row(0.4, -1)}, {"recruit_correlation": 0.4}),
        (
            {"general": "2000 2003 0 2 2 0.5 0 1", "first_year": ()},
            {"initial_log_offset": f"Normal({0.5**2 / 2 - math.log(2):.4f}, 1)"},
        ),
        (
            {"likelihoods": "6 1 1", "multiplier": "3 0.1 5 0 0 999 -4"},
            {"dirichlet_weight_pot_retained_male": 3},
        ),
        (
            {"multiplier": "3 0.1 5 0 0 999 4"},
            {"dirichlet_weight_pot_retained_male": "LogNormal(median 1, 2)"},
        ),
    ],
)
def test_priors(imported, changes, expected):
    found = priors(imported(**changes)[0])
    assert {name: found[name] for name in expected} == expected


def test_the_account_names_the_priors_that_were_replaced_and_the_estimates_on_bounds(imported):
    _, account = imported(
        add_output, m_block="0.5 -1 10 0 0 2 4", pot_width=row(5, lower=4.9999, upper=5.0001)
    )
    notes = "\n".join(account.approximated)
    assert "extra_m_2001 only wide bounds" in notes
    assert "estimates of pot_slope lie on its bounds" in notes


def test_penalties(imported):
    changes = trawl_curve(0, rows(0.2, 0.5, 0.9, 0.8, 0.7, upper=1))
    settings = imported(penalties="10000 0 1 2 0 1.5 7 0 3 4 0 0 0", **changes)[0].settings
    population = settings.population
    assert (population.recruit_step_weight, population.sex_ratio_weight, population.initial_step_sd) == (
        1.5,
        7,
        0.5,
    )
    assert settings.curves["trawl"].smoothing == 3


def test_emphases_and_lambdas(imported):
    assessment, _ = imported(catch_emphasis="4 1", q_options="0 2 3 0 0 0 0 0 0 0.3")
    assert assessment.settings.fleets["pot"].catch_weight == {"retained": 4}
    assert assessment.settings.surveys["survey"].weight == 3
    assert math.log1p(assessment.surveys[0].cv ** 2) == pytest.approx(math.log1p(0.2**2) / 2)


def test_data_with_no_emphasis_are_not_fitted(imported):
    assessment, account = imported(size_emphasis="0 1 1", **second_index(CPUE, "0 1 0 0 0 0 0 0 0 0.3"))
    assert {(it.source, it.ghost) for it in assessment.lengths} == {("pot", True), ("survey", False)}
    assert {it.survey for it in assessment.surveys} == {"survey"}
    assert any("Index 2, which has a lambda or an emphasis of 0" in note for note in account.not_expressed)


def test_cpue_is_a_relative_index_of_its_fleet(imported):
    assessment, _ = imported(**second_index(CPUE))
    cpue = assessment.settings.surveys["pot_cpue"]
    assert (cpue.fleet, cpue.part, cpue.timing) == ("pot", "retained", 0.5)
    assert [(it.value, it.unit) for it in assessment.surveys if it.survey == "pot_cpue"] == [
        (21, "index of crabs"),
        (18, "index of crabs"),
    ]


@pytest.mark.parametrize(("code", "form"), [(2, "robust"), (5, "dirichlet")])
def test_the_author_s_likelihood_is_kept_with_the_multinomial_as_a_scenario(imported, code, form):
    assessment, _ = imported(likelihoods=f"{code} 7 7")
    for its, expected in ((assessment, form), (vary(assessment, scenario="multinomial"), "multinomial")):
        assert [it.likelihood for it in its.settings.lengths.values()] == [expected, "multinomial"]


@pytest.mark.parametrize(
    ("predicted", "base", "scenario"),
    [
        ("0.22 0.18 0.2 0.21 0.19", "multinomial", "robust"),  # near a good fit the two have one curvature
        ("0.39 0.2 0.2 0.20999 0.00001", "robust", "multinomial"),  # the robust form discounts the last bin
    ],
)
def test_the_multinomial_stands_in_only_where_gmacs_s_fit_shows_it_alike(imported, predicted, base, scenario):
    def add_fit(source):
        year = read_run(source).data.lengths[0].at.year
        with (add_output(source) / "Gmacsall.out").open("a", encoding="utf-8") as output:
            output.write(
                f"\nSize_fit_summary: dataframe\nHeadings\n1 1 {year} pot 50 {'0.2 ' * 5}{predicted}\n>EOL<\n"
            )

    assessment, account = imported(add_fit, likelihoods="2 7 7")
    assert ("can move the OFL" in str(account)) == (base == "multinomial")
    for model, expected in ((assessment, base), (vary(assessment, scenario=scenario), scenario)):
        assert model.settings.lengths["pot_retained_male"].likelihood == expected


def test_tail_compression(imported):
    assessment, _ = imported(tail_flags="0 1 1", tails="0.1 0.1 0.1")
    assert [it.tails for it in assessment.settings.lengths.values()] == [0, 0.1]


@pytest.mark.parametrize(
    ("version", "male_to_female"),
    [("2.20.14", 0.6 / 0.4), ("2.20.17", 40 / 10), ("2.20.22", 0.6 * 40 / (0.4 * 10))],
)
def test_joined_lengths_are_weighted_as_the_version_of_the_output_does(imported, version, male_to_female):
    changes = {
        "layout": Layout(size_option=False),
        "survey_female_2001": "2001 1 3 2 0 0 0 10 0.2 0.15 0.05",
        "male_retention": "2 6 6",
    }
    assessment, _ = imported(lambda folder: add_output(folder, version), **changes)
    males, females = next(it for it in assessment.lengths if it.source == "survey").proportions.values()
    assert males.sum() / females.sum() == pytest.approx(male_to_female)


def test_the_proportions_in_the_output_outrank_its_version(imported):
    def with_samples(folder):
        cells = "0.0143 0.2857 0.2143 0.1429 0.2 0.0714 0.0536 0.0179"  # the males have 6/7 of it
        lines = [
            f"2 2 2001 Survey 1 male total 50 {cells} {cells}",
            "2 2 2003 Survey 1 male total 80 " + "0.1 0.2 0.15 0.1 0.05 0.2 0.15 0.05 " * 2,
        ]
        with (add_output(folder, "2.20.17") / "Gmacsall.out").open("a") as output:
            output.write("\n".join(["Size_fit_summary: dataframe", "Headings", *lines, ">EOD<"]))

    changes = {
        "layout": Layout(size_option=False),
        "survey_female_2001": "2001 1 3 2 0 0 0 10 0.2 0.15 0.05",
        "male_retention": "2 6 6",
    }
    males, _ = next(
        it for it in imported(with_samples, **changes)[0].lengths if it.source == "survey"
    ).proportions.values()
    assert males.sum() == pytest.approx(6 / 7)


def test_series_of_two_fleets_that_gmacs_joins_are_fitted_apart(imported):
    assessment, account = imported(
        layout=LATEST, joining="1 1 2", size_flags="-1 -2 -2", size_emphasis="1 1 1"
    )
    assert {it.series: it.sample_size for it in assessment.lengths} == {
        "pot_retained_male": 40,
        "survey_male": 40,
        "survey_female": 40,
    }
    assert any("their ratio is not fitted" in note for note in account.approximated)


def test_lengths_by_maturity_and_with_the_sexes_pooled(imported):
    lengths = {f"survey_male_{year}": f"{year} 1 3 1 0 0 2 40 0.3 0.2 0.1 0 0" for year in (2001, 2003)}
    lengths |= {f"survey_female_{year}": f"{year} 1 3 2 0 0 1 40 0.1 0.1 0.2" for year in (2001, 2003)}
    lengths |= {f"pot_male_{year}": f"{year} 3 1 0 0 0 1 40 0 0.1 0.1 0.4 0.4" for year in (2001, 2003)}
    series = imported(**TERMINAL_MOLT | lengths)[0].settings.lengths
    assert {name: (it.sexes, it.maturities) for name, it in series.items()} == {
        "pot_total": (["both"], ["all"]),
        "survey_immature_male": (["male"], ["immature"]),
        "survey_mature_female": (["female"], ["mature"]),
    }


def test_lengths_from_a_fleet_out_of_its_season_or_its_years(imported):
    out_of_season = {f"pot_male_{year}": f"{year} 4 1 1 1 0 0 40 0 0 0 0.6 0.4" for year in (2001, 2003)}
    settings = imported(**out_of_season)[0].settings
    sampled = settings.surveys[settings.lengths["pot_samples_male"].source]
    assert (sampled.season, settings.curves[sampled.selectivity["male"]].within) == ("fishing_4", "pot")
    assessment, account = imported(catch_rows="3 3", pot_2001="")
    assert [it.year for it in assessment.lengths if it.source == "pot"] == [2003]
    assert assessment.settings.fleets["pot"].closed == ["2001"]
    assert any("lengths of pot in 2001, when it has no catch" in slip for slip in account.slips)


def test_an_instantaneous_season_is_approximated_and_said_to_be(imported):
    _, account = imported(season_kinds="0 1 0 1 1")
    assert ["season 3 is instantaneous" in note for note in account.approximated if "season" in note] == [
        True
    ]


def test_tags(imported):
    assessment, account = imported(tag_emphasis="0.5", **TAGS)
    found = [(it.fleet, it.year, it.release_bin, it.years_out, it.crabs.tolist()) for it in assessment.tags]
    assert sorted(found) == [("pot", 2001, 0, 1, [0, 0, 7, 0, 0]), ("survey", 2002, 1, 2, [0, 0, 0, 0, 2])]
    assert assessment.settings.tags.weight == 0.5
    assert any("shrank" in slip for slip in account.slips)
    assert not imported(tag_emphasis="0", **TAGS)[0].tags


@pytest.mark.parametrize(("kind", "likelihood"), [("1", "lognormal"), ("4", "gamma")])
def test_increments(imported, kind, likelihood):
    assessment, _ = imported(growth_kind=kind, **INCREMENTS)
    assert [(it.size_mm, it.value) for it in assessment.increments] == [(85.5, 14), (101, 13)]
    assert assessment.settings.increments.likelihood == likelihood


def test_increments_that_a_version_leaves_out_are_left_to_a_scenario(imported):
    assessment, _ = imported(lambda folder: add_output(folder, "2.20.19"), growth_kind="1", **INCREMENTS)
    assert (len(assessment.increments), len(vary(assessment, scenario="with-increments").increments)) == (
        0,
        2,
    )


def test_females_that_copy_the_males_growth_share_its_parameters(imported):
    def five_female_bins(folder):
        text = (
            (folder / "small.dat").read_text().replace("\n5 3\n", "\n5 5\n").replace("\n5 5 3\n", "\n5 5 5\n")
        )
        (folder / "small.dat").write_text(text.replace("0.2 0.15 0.05 #", "0.2 0.15 0.05 0 0 #"))

    found = priors(imported(five_female_bins, layout=LATEST, copy_growth="1", growth_intercept=row(20))[0])
    assert (found["female_increment_intercept"], found["growth_scale_female"]) == (
        "male_increment_intercept",
        "growth_scale_male",
    )


def test_reference_points_from_an_earlier_year_s_growth_are_pointed_out(imported):
    assessment, account = imported(**FEATURES["blocks of growth"])
    assert any("growth and maturing of 2001" in note for note in account.conventions)
    assert list(vary(assessment, scenario="latest-biology").window("biology_years")) == [2003]


def test_early_versions_give_each_directed_fleet_the_whole_of_tier_4_s_f(imported):
    changes = {"fixed_f": "0 0 1", "male_retention": "2 -1 6", "retains": "1 1 0", "tier": "4"}
    assessment, account = imported(layout=Layout("no flags", *[False] * 6), **changes)
    assert assessment.settings.advice.directed_shares == {"pot": 1, "trawl": 1}
    assert vary(assessment, scenario="shared-f").settings.advice.directed_shares == {"pot": 0.5, "trawl": 0.5}
    assert any("whole of F_OFL" in note for note in account.conventions)


@pytest.mark.parametrize(
    ("label", "retained", "first_t"),
    [("1000_mt", (3100, 2800, 1500, 2000), 3100), ("kg", (310, 280, 150, 200), 310)],
)
def test_a_unit_that_makes_the_catches_absurd_is_corrected_and_reported(imported, label, retained, first_t):
    assessment, account = imported(unit=label, retained=retained)
    assert (assessment.catches[0].value, assessment.biology["male"].weight_t[-1]) == pytest.approx(
        (first_t, 0.002)
    )
    assert any(f'said to be in "{label}"' in slip and "read as t" in slip for slip in account.slips)


def test_every_fleet_s_fs_are_pooled(imported):
    found = priors(imported()[0])
    assert found["log_f_pot_2001"] == "Normal(mean_log_f_pot, sd_log_f_pot)"
    assert found["log_f_trawl_2001"] == "Normal(mean_log_f_trawl, sd_log_f_trawl)"


@pytest.mark.slow
@pytest.mark.parametrize("trawl_is_pooled", [True, False])
def test_a_saved_fit_has_every_year_s_f_in_log_f_whether_pooled_or_not(imported, tmp_path, trawl_is_pooled):
    assessment = vary(imported()[0], overrides={"fleets.trawl.pooled_f": trawl_is_pooled})
    lbamodel.fit(assessment, mode_only=True, cores=1).save(tmp_path, report=False)
    posterior = lbamodel.open_fit(tmp_path).idata["posterior"]
    pot = [f"log_f_pot_{year}" for year in (2000, 2001, 2002, 2003)]
    trawl = [f"log_f_trawl_{year}" for year in (2000, 2001, 2003)]
    assert sorted(posterior["log_f_name"].values) == [*pot, *trawl]
    assert list(posterior["pooled_log_f_name"].values) == ([*pot, *trawl] if trawl_is_pooled else pot)
    assert (posterior["log_f"].sel(log_f_name=pot).values == posterior["pooled_log_f"].values[..., :4]).all()


def test_a_fixed_value_or_a_stated_prior_of_mean_recruits_is_kept_on_our_scale(imported):
    def mean_log_recruits(line):
        parameters = imported(recruits_mean=line)[0].parameters
        return next(parameter for parameter in parameters if parameter.name == "mean_log_recruits")

    # The run counts single crabs, and GMACS centres its deviations on -sigma²/2, with sigma = 0.5.
    fixed = mean_log_recruits("13 -20 200 0 0 1 -1 0 0 0 0 0 0 1")
    assert (fixed.prior, fixed.start) == (None, pytest.approx(13 - 0.125))
    prior = mean_log_recruits("15 -20 200 1 14 0.3 1 0 0 0 0 0 0 1").prior
    assert (prior.a, prior.b) == pytest.approx((14 - 0.125, 0.3))
