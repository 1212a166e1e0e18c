"""The API's responses, for its OpenAPI description. A test holds the real ones to them."""

from typing import Any

from pydantic import BaseModel, Field


class Row(BaseModel):
    table: str
    key: dict[str, Any] = Field(description="The primary key. With no key, every value.")
    values: dict[str, Any]
    matches: dict[str, list[str]] = Field(description="The query's words in each cell.")


class Join(BaseModel):
    """Positions in `rows`. The child's foreign key refers to the parent."""

    child: int
    parent: int


class Answer(BaseModel):
    score: float = Field(description="Higher is better.")
    rows: list[Row]
    joins: list[Join]
    sql: str = Field(description="Returns this answer in the engine's own client.")


class Results(BaseModel):
    query: str
    complete: bool = Field(description="False if a limit cut the search short.")
    warnings: list[str]
    stats: dict[str, Any] = Field(description="networks, statements, rows_fetched, seconds, ...")
    answers: list[Answer]


class Suggestions(BaseModel):
    suggestions: list[str] = Field(description="Whole queries, best first.")


class ForeignKey(BaseModel):
    columns: list[str]
    references: str
    to: list[str]
    inferred: bool


class Table(BaseModel):
    name: str
    view: bool
    primary_key: list[str]
    searched: list[str]
    foreign_keys: list[ForeignKey]


class Schema(BaseModel):
    tables: list[Table]


class Failure(BaseModel):
    error: str = Field(description="The cause, and what to do.")
