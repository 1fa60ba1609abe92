import pandas as pd
import pytest

from perennia.census.inputs import read_census
from perennia.census.settings import CensusSettings
from perennia.tables.cleaning import Cleaning

HEADERS = {
    "plants": "plant,year,stage",
    "clumps": "clump,year,stage,count",
    "counts": "year,stage,count",
    "fecundity": "plant,year,flowers,fruits,seeds",
}


@pytest.fixture
def read(tmp_path):
    """Tables are frames, or rows of one quadrat separated by spaces."""

    def read(cycle, tables, cleaning=None, **settings):
        for name, table in tables.items():
            text = (
                table.to_csv(index=False)
                if isinstance(table, pd.DataFrame)
                else f"population,quadrat,{HEADERS[name]}\n" + "".join(f"A,q,{row}\n" for row in table.split())
            )
            (tmp_path / name).write_text(text)
        settings = CensusSettings(**{name: str(tmp_path / name) for name in tables}, **settings)
        return read_census(settings, cycle, cleaning or Cleaning())[0], settings

    return read
