"""What a request may say. None of it is SQL, a path or a source, and any other name is refused."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from cnsearch.algorithms.registry import ALGORITHM_NAMES
from cnsearch.query.parser import MAX_CHARACTERS
from cnsearch.ranking.registry import RANKERS


class Parameters(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Searching(Parameters):
    q: str = Field(max_length=MAX_CHARACTERS, description="The words to search for.")
    k: int | None = Field(None, ge=1, description="How many answers to return; usually 10.")
    max_size: int | None = Field(None, ge=1, description="The most rows in one answer; usually 5.")
    algorithm: str = Field("auto", description=f"One of {', '.join(ALGORITHM_NAMES)}.")
    ranking: str | None = Field(None, description=f"One of {', '.join(RANKERS)}.")
    match: Literal["all", "any"] = Field("all", description="The words that an answer must hold.")
    timeout: float | None = Field(None, gt=0, description="Seconds until the search is cut short.")
    correct: bool = Field(True, description="Whether to correct a word that matches nothing.")


class Suggesting(Parameters):
    q: str = Field(max_length=MAX_CHARACTERS, description="What has been typed so far.")
    k: int | None = Field(None, ge=1, description="How many to return; usually 10.")


class Filtering(Searching):
    reading: str | None = None


class Opening(Parameters):
    table: str
    key: str
    k: int | None = Field(None, ge=1)
