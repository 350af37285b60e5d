"""What every output says of size samples whose likelihood is no distribution."""

from lbamodel.assessment.assessment import Assessment
from lbamodel.support.wording import SizeWords


def multinomial_stands_in(assessment: Assessment) -> str | None:
    """None where each series is fitted by the distribution from which its samples are simulated."""
    series = assessment.settings.lengths
    forms = dict.fromkeys(
        series[sample.series].likelihood
        for sample in assessment.lengths
        if not (sample.ghost or series[sample.series].distribution.is_distribution)
    )
    if not forms:
        return None
    sizes = SizeWords(assessment.settings.population.size_measure).plural
    return (
        f"{sizes.capitalize()} fitted by the {' or '.join(forms)} likelihood are simulated, tested and scored as "
        "multinomial samples of their stated size, since no samples can be drawn from that likelihood."
    )
