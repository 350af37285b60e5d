"""What a reader of the chapter calls each setting and parameter, and the topic that it belongs to.

Settings of one topic only make sense together, so the bridge changes them in one step.
"""

import enum


class Topic(enum.Enum):
    """In the order of the bridge's steps. The value is its name within a sentence."""

    SOURCE = "the data that are fitted"  # a whole fleet, survey or series of size compositions
    YEARS = "the first year"
    SEXES = "the sexes in the model"
    TIMING = "timing within the year"
    MORTALITY = "natural mortality"
    EXTRA_MORTALITY = "extra natural mortality"
    GROWTH = "growth"
    MOLTING = "molting"
    MATURITY = "maturity and legal size"
    WEIGHT = "weight at size"
    RECRUITMENT = "recruitment"
    FIRST_NUMBERS = "the first year's numbers"
    SURVEY = "catchability and selectivity"
    SELECTIVITY = "selectivity and retention"
    HANDLING = "handling mortality"
    FISHING = "fishing mortality"
    VARIATION = "variation in time"
    SURVEY_WEIGHTS = "weighting of the survey estimates"
    CATCH_WEIGHTS = "weighting of the catches"
    SIZE_WEIGHTS = "weighting of the size compositions"
    PRIORS = "priors"
    OTHER = "other settings"
    UNUSED = "starting values and unused settings"
    # The rest are under [advice], and change no draw.
    TIER = "the tier and its control rule"
    BMSY = "the years that define B_MSY"
    COMING_SEASON = "conditions assumed for the coming season"
    BYCATCH = "bycatch and fleet shares in the OFL"
    SPAWNERS = "the measure of spawning biomass"
    CATCH_EQUATION = "the catch equation of the OFL"
    SURVEY_ONLY = "the survey-only method"
    ABC = "the ABC's buffer"
    STATE = "the State's harvest strategy"
    OTHER_ADVICE = "other settings of the advice"


T = Topic
type Term = tuple[Topic, str]

_CURVE = {
    "form": "shape",
    "periods": "periods",
    "within": "the curve that it lies within",
    "one_at_mm": "size at which it is one (mm)",
    "last_bin_years": "years with a separate last bin",
    "anchor_mm": "size at which its level is estimated (mm)",
    "first_bin_as": "the curve whose first bin it shares",
    "outside": "the retained curve",
    "peak_mm": "size at its peak (mm)",
    "largest_mm": "size at which the longest plateau would end (mm)",
    "bins": "bins with their own values",
    "zero_below_mm": "size below which it is 0 (mm)",
    "one_from_mm": "size from which it is 1 (mm)",
    "smoothing": "smoothing",
    "free_bins": "first bins with their own values",
    "column": "given values",
    "through_mm": "sizes at which it is estimated (mm)",
}
_STAGE: dict[str, Term] = {
    "natural_mortality": (T.MORTALITY, "natural mortality"),
    "mortality_relative_to": (T.MORTALITY, "basis of the natural mortality"),
    "mortality_from_mm": (T.MORTALITY, "sizes (mm) that divide the natural mortality"),
    "weight_kg": (T.WEIGHT, "weight at size"),
}

# By table of assessment.toml, and then by key. A table within a table has a dotted name.
SETTINGS: dict[str, dict[str, Term]] = {
    "": {
        "first_year": (T.YEARS, "first year of the model"),
        "seasons": (T.TIMING, "seasons and their shares of natural mortality"),
        "estimate": (T.PRIORS, "fixed parameters that are estimated"),
        "kind": (T.OTHER, "kind of assessment"),
    },
    "population": {
        "mating_lag": (T.TIMING, "years from the survey to mating"),
        "fishery_lag": (T.TIMING, "years from the survey to the fishery"),
        "mating_season": (T.TIMING, "season of mating"),
        "molt_season": (T.TIMING, "season of molting"),
        "recruit_season": (T.TIMING, "season of recruitment"),
        "size_measure": (T.UNUSED, "measure of size"),
        "growth_form": (T.GROWTH, "distribution of growth"),
        "natural_mortality": (T.MORTALITY, "natural mortality"),
        "most_bins_grown": (T.GROWTH, "most bins grown in a molt"),
        "further_growth": (T.GROWTH, "growth beyond the most bins"),
        "natural_mortality_sd": (T.MORTALITY, "SD of the prior on natural mortality"),
        "initial_step_sd": (T.FIRST_NUMBERS, "SD between bins of the first year's numbers"),
        "sex_ratio_weight": (T.RECRUITMENT, "penalty on an uneven sex ratio of recruits"),
        "log_sex_ratio_weight": (T.RECRUITMENT, "penalty on the mean log sex ratio of recruits"),
        "recruit_step_weight": (T.RECRUITMENT, "penalty on yearly changes in recruitment"),
        "recruit_autocorrelation": (T.RECRUITMENT, "autocorrelation of recruitment"),
        "recruit_sexes": (T.RECRUITMENT, "link between the sexes' recruits"),
        "recruit_form": (T.RECRUITMENT, "distribution of the recruits' sizes"),
    },
    "sexes": {
        **_STAGE,
        "first_bin_mm": (T.GROWTH, "first size bin (mm)"),
        "plus_group_mm": (T.GROWTH, "plus group (mm)"),
        "mature_mm": (T.MATURITY, "size at maturity (mm)"),
        "mature": (T.MATURITY, "maturity at size"),
        "immature": (T.MATURITY, "terminal molt"),
        "legal_mm": (T.MATURITY, "legal size (mm)"),
        "molting": (T.MOLTING, "molting"),
        "growth": (T.GROWTH, "growth"),
        "increment_min": (T.GROWTH, "least molt increment"),
        "increment_max": (T.GROWTH, "greatest molt increment"),
        "recruit_mean_mm": (T.RECRUITMENT, "mean size at recruitment (mm)"),
        "recruit_bins": (T.RECRUITMENT, "bins of recruitment"),
        "use": (T.SEXES, "population"),
        "initial": (T.FIRST_NUMBERS, "first year's numbers"),
    },
    "sexes.immature": {**_STAGE, "maturing": (T.MATURITY, "maturing")},
    "extra_mortality": {
        "sexes": (T.EXTRA_MORTALITY, "sexes with extra natural mortality"),
        "years": (T.EXTRA_MORTALITY, "years of extra natural mortality"),
        "maturity": (T.EXTRA_MORTALITY, "maturities with extra natural mortality"),
        "form": (T.EXTRA_MORTALITY, "form of extra natural mortality"),
        "use": (T.EXTRA_MORTALITY, "extra natural mortality"),
    },
    "variation": {
        "parameters": (T.VARIATION, "what varies in time"),
        "form": (T.VARIATION, "form of the variation in time"),
        "years": (T.VARIATION, "years of the variation in time"),
        "multiplies": (T.VARIATION, "variation in time as a multiplier"),
        "column": (T.VARIATION, "covariate"),
        "use": (T.VARIATION, "variation in time"),
    },
    "curves": {key: (T.OTHER, words) for key, words in _CURVE.items()},  # the topic is that of its use
    "fleets": {
        "directed": (T.FISHING, "directed fishing"),
        "lag": (T.TIMING, "years from the survey to the fishery"),
        "season": (T.TIMING, "season"),
        "handling_mortality": (T.HANDLING, "handling mortality"),
        "mature_male_share": (T.HANDLING, "share of mature males in the discards"),
        "selectivity": (T.SELECTIVITY, "selectivity"),
        "retention": (T.SELECTIVITY, "retention"),
        "discard_selectivity": (T.SELECTIVITY, "discard selectivity"),
        "highgrading": (T.SELECTIVITY, "highgrading"),
        "removals": (T.FISHING, "catches that are taken as known"),
        "unobserved_discards": (T.FISHING, "rule for unobserved discards"),
        "female_f": (T.FISHING, "fishing mortality of females"),
        "effort": (T.FISHING, "effort"),
        "effort_mean": (T.FISHING, "mean of fishing mortality per unit of effort"),
        "effort_years": (T.FISHING, "years of the fishing mortality per unit of effort"),
        "closed": (T.FISHING, "closed years"),
        "f_ceiling": (T.FISHING, "ceiling on fishing mortality"),
        "pooled_f": (T.FISHING, "an estimated mean of fishing mortality"),
        "male_share": (T.SEXES, "share of males in the unsexed catch"),
        "catch_sd": (T.CATCH_WEIGHTS, "SD"),
        "catch_weight": (T.CATCH_WEIGHTS, "weighting"),
    },
    "surveys": {
        "selectivity": (T.SURVEY, "selectivity"),
        "season": (T.TIMING, "season"),
        "timing": (T.TIMING, "timing within its season"),
        "fleet": (T.SURVEY, "fleet of the CPUE"),
        "part": (T.SURVEY, "catch in the CPUE"),
        "weight": (T.SURVEY_WEIGHTS, "weighting of the estimates"),
        "as_biomass": (T.SURVEY, "fitting as biomass"),
        "extra_sd": (T.SURVEY_WEIGHTS, "extra observation error"),
        "added_crabs": (T.SURVEY_WEIGHTS, "crabs added to each size bin"),
        "own_q_years": (T.SURVEY, "years with their own catchability"),
        "use": (T.SOURCE, "data"),
        "ghost": (T.SOURCE, "data plotted but not fitted"),
    },
    "lengths": {
        "source": (T.SOURCE, "source of the size compositions"),
        "part": (T.SOURCE, "catch in the size compositions"),
        "sexes": (T.SOURCE, "sexes in the size compositions"),
        "maturities": (T.SOURCE, "maturities in the size compositions"),
        "shell_years": (T.SOURCE, "years of size compositions by shell condition"),
        "before_fishing": (T.SOURCE, "size compositions taken before fishing"),
        "use": (T.SOURCE, "size compositions"),
        "ghost": (T.SOURCE, "size compositions plotted but not fitted"),
        "tails": (T.SIZE_WEIGHTS, "share pooled in the tails of the size compositions"),
        "stray_share": (T.SIZE_WEIGHTS, "share of misclassified crabs"),
        "likelihood": (T.SIZE_WEIGHTS, "likelihood of the size compositions"),
        "share": (T.SIZE_WEIGHTS, "sample size as a share of the crabs measured"),
        "cap": (T.SIZE_WEIGHTS, "largest sample size"),
        "sample_size": (T.SIZE_WEIGHTS, "sample size"),
        "weight": (T.SIZE_WEIGHTS, "weighting of the size compositions"),
        "robust_variance": (T.SIZE_WEIGHTS, "proportions behind the robust variance"),
        "running_subtotal": (T.SIZE_WEIGHTS, "the original LBA's weighting of the size compositions"),
    },
    "tags": {"weight": (T.GROWTH, "weighting of the tag returns"), "use": (T.GROWTH, "tag returns")},
    "increments": {
        "likelihood": (T.GROWTH, "likelihood of the molt increments"),
        "use": (T.GROWTH, "molt increments"),
    },
    "maturity_data": {
        "shell": (T.MATURITY, "shell condition of the maturity data"),
        "weight": (T.MATURITY, "weighting of the maturity data"),
        "use": (T.MATURITY, "maturity data"),
    },
    "advice": {
        "tier": (T.TIER, "tier"),
        "alpha": (T.TIER, "alpha of the control rule"),
        "beta": (T.TIER, "beta of the control rule"),
        "gamma": (T.TIER, "ratio of F_MSY to natural mortality"),
        "catch_years": (T.TIER, "years of the mean catch"),
        "stock_recruit": (T.TIER, "stock-recruit curve"),
        "bmsy_years": (T.BMSY, "years of the mean biomass that defines B_MSY"),
        "recruitment_years": (T.BMSY, "years of the recruits that define B_MSY"),
        "selectivity_years": (T.COMING_SEASON, "years of the OFL's selectivity"),
        "timing_years": (T.COMING_SEASON, "years of the OFL's timing"),
        "mortality_years": (T.COMING_SEASON, "years of the OFL's natural mortality"),
        "reference_mortality_years": (T.COMING_SEASON, "years of the reference points' natural mortality"),
        "biology_years": (T.COMING_SEASON, "years of the OFL's weights and growth"),
        "bycatch_years": (T.BYCATCH, "years of the OFL's bycatch rates"),
        "directed_shares": (T.BYCATCH, "share of the directed fishing"),
        "equilibrium_bycatch": (T.BYCATCH, "bycatch fleets in the reference points"),
        "female_f_ratio": (T.BYCATCH, "ratio of female to male fishing mortality in the OFL"),
        "currency": (T.SPAWNERS, "measure of spawning biomass"),
        "spawning_mm": (T.SPAWNERS, "smallest spawning male (mm)"),
        "catch_equation": (T.CATCH_EQUATION, "catch equation of the OFL"),
        "survey_only": (T.SURVEY_ONLY, "survey-only method"),
        "pstar": (T.ABC, "P*"),
        "sigma_b": (T.ABC, "extra uncertainty of the OFL"),
        "buffer": (T.ABC, "buffer below the OFL"),
        "abc_rule": (T.ABC, "rule for the ABC"),
        "females_per_male": (T.STATE, "females that a male can mate with"),
        "state_strategy": (T.STATE, "State harvest strategy"),
        "state_tac": (T.STATE, "the State's TAC"),
    },
    "advice.stock_recruit": {
        "curve": (T.TIER, "stock-recruit curve"),
        "spawners": (T.TIER, "spawners of the stock-recruit curve"),
        "lag": (T.TIER, "years from spawning to recruitment"),
        "autocorrelation": (T.TIER, "autocorrelation about the stock-recruit curve"),
        "years": (T.TIER, "years of the stock-recruit curve"),
        "in_report": (T.OTHER_ADVICE, "reporting of the stock-recruit curves"),
    },
    "advice.survey_only": {
        "method": (T.SURVEY_ONLY, "form of the survey-only method"),
        "ofl_equation": (T.SURVEY_ONLY, "OFL equation of the standard survey-only method"),
        "bmsy_years": (T.SURVEY_ONLY, "years of B_MSY in the standard survey-only method"),
        "survey": (T.SURVEY_ONLY, "survey of the survey-only method"),
        "smoother": (T.SURVEY_ONLY, "smoother of the survey's latest biomass"),
        "bmsy_smoother": (T.SURVEY_ONLY, "smoother of the survey for B_MSY"),
        "zeros": (T.SURVEY_ONLY, "treatment of survey estimates of zero"),
        "discard_years": (T.SURVEY_ONLY, "years of the survey-only method's discards"),
        "natural_mortality": (T.SURVEY_ONLY, "natural mortality of the survey-only method"),
    },
    "advice.state_strategy": {
        "unit": (T.STATE, "unit of the State's thresholds"),
        "steps": (T.STATE, "the State's harvest rates"),
        "min_mature_females": (T.STATE, "the State's threshold of mature females"),
        "min_tac": (T.STATE, "the State's least TAC"),
        "min_tac_last_year": (T.STATE, "last year of the State's least TAC"),
        "max_legal_rate": (T.STATE, "the State's highest harvest rate of legal males"),
        "closed_bycatch_limit_crabs": (T.STATE, "bycatch limit in a closed season (crabs)"),
        "state_model": (T.STATE, "whether this is the State's own model"),
        "female_grams": (T.STATE, "the State's weights of females"),
        "mean_weight": (T.STATE, "mean weight of a crab in the TAC"),
    },
}

# A curve's parameters, by the name that its form gives them. Most, such as slope, are plain words already.
CURVE_PARAMETERS = {
    "l50": "size at half (mm)",
    "peak": "size at its peak (mm)",
    "left_width": "width below its peak (mm)",
    "right_width": "width above its peak (mm)",
    "plateau": "share of the larger sizes at its peak",
    "after_small": "size after the molt of a small crab (mm)",
    "after_large": "size after the molt of a large crab (mm)",
    "logit": "level",
    "top_logit": "level of the largest crabs",
    "last_bin": "multiplier of the last bin",
}

# The other parameters, by the whole name. In the words, {0} is the first group of the pattern, and so on.
# A group that is called `source` holds a fleet, a survey or a series of size compositions.
_STAGES = r"((?:immature_)?(?:fe)?male)"
PARAMETERS: dict[str, Term] = {
    rf"m_{_STAGES}": (T.MORTALITY, "natural mortality of {0}s"),
    rf"m_{_STAGES}_log_ratio": (T.MORTALITY, "log ratio of the natural mortality of {0}s"),
    rf"m_{_STAGES}_from_([\d.]+)": (T.MORTALITY, "natural mortality of {0}s from {1} mm"),
    rf"m_{_STAGES}_from_([\d.]+)_log_ratio": (T.MORTALITY, "log ratio of the natural mortality of {0}s from {1} mm"),
    r"extra_m_(?P<source>.+)": (T.EXTRA_MORTALITY, "extra natural mortality"),
    rf"growth_scale_{_STAGES}": (T.GROWTH, "spread of the growth of {0}s"),
    rf"recruit_scale_{_STAGES}": (T.RECRUITMENT, "spread of the sizes of {0} recruits"),
    rf"recruit_mean_{_STAGES}": (T.RECRUITMENT, "mean size of {0} recruits (mm)"),
    r"recruit_correlation": (T.RECRUITMENT, "autocorrelation of recruitment"),
    r"mean_log_recruits": (T.RECRUITMENT, "mean log recruitment"),
    r"sigma_r": (T.RECRUITMENT, "SD of log recruitment"),
    r"log_recruits_(\d+)": (T.RECRUITMENT, "log recruitment in {0}"),
    r"mean_log_recruits_female": (T.RECRUITMENT, "mean log recruitment of females"),
    r"sigma_r_female": (T.RECRUITMENT, "SD of log recruitment of females"),
    r"log_recruits_female_(\d+)": (T.RECRUITMENT, "log recruitment of females in {0}"),
    r"recruit_sex_mean": (T.RECRUITMENT, "mean log ratio of female to male recruits"),
    r"recruit_sex_sd": (T.RECRUITMENT, "SD of the log ratio of female to male recruits"),
    r"recruit_sex_deviation_(\d+)": (T.RECRUITMENT, "deviation in the sex ratio of recruits in {0}"),
    rf"initial_log_(?:level|total)_{_STAGES}": (T.FIRST_NUMBERS, "log of the first year's number of {0}s"),
    rf"initial_step_{_STAGES}_([\d.]+)": (T.FIRST_NUMBERS, "the first year's {0}s at {1} mm"),
    r"initial_log_offset": (T.FIRST_NUMBERS, "log of the first year's numbers over their equilibrium"),
    r"mean_log_f_(?P<source>.+)": (T.FISHING, "mean log fishing mortality"),
    r"sd_log_f_(?P<source>.+)": (T.FISHING, "SD of log fishing mortality"),
    r"log_f_(?P<source>.+)_(\d+)": (T.FISHING, "log fishing mortality in {1}"),
    r"female_ratio_(?P<source>.+)_mean": (T.FISHING, "mean log ratio of female to male fishing mortality"),
    r"female_ratio_(?P<source>.+)_sd": (T.FISHING, "SD of the log ratio of female to male fishing mortality"),
    r"log_female_ratio_(?P<source>.+)_(\d+)": (T.FISHING, "log ratio of female to male fishing mortality in {1}"),
    r"q_(?P<source>.+)_((?:fe)?male)_(\d+)": (T.SURVEY, "catchability of {1}s from {2}"),
    r"q_(?P<source>.+)": (T.SURVEY, "catchability"),
    r"extra_sd_(?P<source>.+)": (T.SURVEY_WEIGHTS, "extra observation error"),
    r"numbers_sd_(?P<source>.+)_((?:fe)?male)": (T.SURVEY_WEIGHTS, "SD of the numbers of {1}s by size"),
    r"catch_sd_(?P<source>.+?)(?:_both)?": (T.CATCH_WEIGHTS, "SD of the catch"),
    r"dirichlet_weight_(?P<source>.+)": (T.SIZE_WEIGHTS, "estimated weighting of the size compositions"),
    r"([a-z]+)_spread_(?P<source>.+)": (T.SIZE_WEIGHTS, "extra variation by {0} in the size compositions"),
}  # fmt: skip

# By table of the assessment.
DATA = {
    "survey": "survey estimates",
    "survey_numbers": "survey numbers by size",
    "catch": "catches",
    "length_proportions": "size compositions",
    "removals": "known removals",
    "by_year": "yearly inputs",
    "by_length": "inputs by size",
    "by_length_and_year": "inputs by size and year",
    "growth_matrix": "growth matrices",
    "tags": "tag returns",
    "increments": "molt increments",
    "maturity_data": "maturity data",
}
