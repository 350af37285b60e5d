import pytest

import lbamodel


@pytest.fixture(scope="session")
def pribilof(once):
    """A survey-only fit's folder, which makes a chapter quickly."""
    return once("pribilof-chapter", lambda folder: lbamodel.fit("pibkc", draws=50).save(folder))
