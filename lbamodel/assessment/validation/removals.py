"""Checks of the settings of a fleet whose removals are known, and of whatever would need its curves."""

from lbamodel.assessment.readers.document import Key
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.length_based import Fleet
from lbamodel.assessment.validation import values
from lbamodel.assessment.validation.series import Slips, Tables, split_series

# What only a fleet with curves and an F has.
_OF_FITTED_CATCH = (
    *(
        "selectivity",
        "retention",
        "discard_selectivity",
        "highgrading",
        "female_f",
        "effort",
        "effort_mean",
        "effort_years",
    ),
    *("f_ceiling", "pooled_f", "catch_sd", "catch_weight", "male_share"),
)


def check_known_fleet(reading: Reading, name: str, fleet: Fleet) -> None:
    key: Key = ("fleets", name)
    for option in _OF_FITTED_CATCH:
        if option in fleet.model_fields_set:
            remedy = reading.document.how_to_remove((*key, option)) or "Remove it."
            reading.bad_setting((*key, option), "means nothing for a fleet whose removals are known", remedy)
    for sex, parts in fleet.removals.items():
        if sex not in reading.settings.sexes:
            remedy = f"Add [sexes.{sex}], or remove this."
            reading.bad_setting((*key, "removals", sex), f"the model has no {sex}s", remedy)
        if len(set(parts)) < len(parts):
            reading.bad_setting((*key, "removals", sex), "names a part twice", "Name each once.")
    if fleet.directed and "retained" not in fleet.removals.get("male", ()):
        remedy = 'Add male = ["retained"], or remove directed.'
        reading.bad_setting((*key, "removals"), "a directed fleet must retain males", remedy)
    _check_rule(reading, (*key, "unobserved_discards"), fleet)
    _check_other_data(reading, name)


def _check_rule(reading: Reading, key: Key, fleet: Fleet) -> None:
    if (rule := fleet.unobserved_discards) is None:
        return
    discarded = {sex for sex, parts in fleet.removals.items() if "discarded" in parts}
    if not discarded:
        reading.bad_setting(key, "the fleet discards nothing", 'Add "discarded" to its removals.')
    for sex in rule.harvest_rate.keys() - discarded:
        reading.bad_setting((*key, "harvest_rate", sex), f"the fleet discards no {sex}s", "Remove it.")
    if not discarded - rule.harvest_rate.keys():
        if discarded and rule.from_mm is not None:
            reading.warn_of_setting(
                (*key, "from_mm"), "has no effect, as harvest_rate is given", "Remove it."
            )
    elif "retained" not in fleet.removals.get("male", ()):
        remedy = "Name a column of by_year.csv for each sex in harvest_rate."
        reading.bad_setting(key, "the fleet retains no males, so it has no harvest rate", remedy)
    elif rule.from_mm is None:
        remedy = "Give the size from which males are fully caught, for the harvest rate."
        reading.bad_setting((*key, "from_mm"), "missing", remedy)


def _check_other_data(reading: Reading, name: str) -> None:
    settings, message = reading.settings, f"the removals of {name} are known, so it has no curves to fit"
    for survey, of_survey in settings.surveys.items():
        if of_survey.fleet == name:
            remedy = "Give this index a selectivity of its own in place of the fleet."
            reading.bad_setting(("surveys", survey, "fleet"), message, remedy)
    for series, of_series in settings.lengths.items():
        if of_series.use and of_series.source.casefold() == name.casefold():
            reading.bad_setting(("lengths", series), message, "Give the series use = false.")
    for table in ("catch", "tags") if settings.tags.use else ("catch",):
        rows = reading.tables[table].index[reading.tables[table]["fleet"].str.casefold() == name.casefold()]
        if len(rows):
            reading.bad_row(table, min(rows), message, f"Delete the rows of {name} from this table.")


def odd_removals(tables: Tables) -> Slips:
    """Each row's total is judged as a catch is."""
    table = tables["removals"]
    bins = [column for column in table.select_dtypes("number") if str(column)[0].isdigit()]
    totals = split_series({"removals": table.assign(value=table[bins].sum(axis=1))}, "removals")
    yield from values.lone_units(totals)
    yield from values.far_values(totals)
