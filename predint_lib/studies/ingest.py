"""A study's files to its cleaned table, for callers that need one day only."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from predint_lib.config.schema import Study
from predint_lib.results.account import Account
from predint_lib.studies.load import load
from predint_lib.studies.select import select


def ingest(study: Study, contents: Mapping[str, bytes], as_of: date) -> tuple[pd.DataFrame, Account]:
    return select(load(study, contents), as_of)
