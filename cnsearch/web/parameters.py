"""What a request may say. None of it is SQL, a path or a source, and any other name is refused."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from cnsearch.service import choices

_MAX_LENGTH = choices.max_query_characters()


class KnownParameters(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class SearchParameters(KnownParameters):
    q: str = Field(max_length=_MAX_LENGTH, description="The words to search for.")
    k: int | None = Field(None, ge=1, description="How many answers to return; usually 10.")
    max_size: int | None = Field(None, ge=1, description="The most rows in one answer; usually 5.")
    algorithm: str = Field("auto", description=f"One of {', '.join(choices.algorithms())}.")
    ranking: str | None = Field(None, description=f"One of {', '.join(choices.rankers())}.")
    match: Literal["all", "any"] = Field("all", description="The words that an answer must hold.")
    timeout: float | None = Field(None, gt=0, description="Seconds until the search is cut short.")
    correct: bool = Field(True, description="Whether to correct a word that matches nothing.")

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments of `Database.search`."""
        return self.model_dump(exclude={"q", "reading"})


class SuggestParameters(KnownParameters):
    q: str = Field(max_length=_MAX_LENGTH, description="What has been typed so far.")
    k: int | None = Field(None, ge=1, description="How many to return; usually 10.")


class ReadingParameters(SearchParameters):
    reading: str | None = None


class RowParameters(KnownParameters):
    table: str
    key: str
    k: int | None = Field(None, ge=1)
