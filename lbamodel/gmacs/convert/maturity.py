"""From GMACS's maturity data to maturity.csv."""

from lbamodel.gmacs.convert.draft import Draft


def add_maturity_data(draft: Draft) -> None:
    if data := draft.data.maturity:
        draft.account.not_expressed.append(f"{len(data.rows)} shares of new-shell males that are mature.")
