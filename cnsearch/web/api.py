"""The JSON API."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse

from cnsearch.answers.render.export import results_data
from cnsearch.schema.description import describe_table
from cnsearch.web import shapes
from cnsearch.web.abandonment import CancellableRoute
from cnsearch.web.parameters import Searching, Suggesting
from cnsearch.web.service import Serving

router = APIRouter(
    prefix="/api",
    route_class=CancellableRoute,
    responses={
        "4XX": {"model": shapes.Failure, "description": "The request is refused."},
        503: {"model": shapes.Failure, "description": "The database did not answer."},
    },
)


@router.get("/search", operation_id="search", response_model=shapes.Results)
def search(service: Serving, asked: Annotated[Searching, Query()]) -> JSONResponse:
    """Find the rows that hold the words, joined through foreign keys, best first."""
    with service.turn():
        return JSONResponse(results_data(service.search(asked)))


@router.get("/suggest", operation_id="suggest")
def suggest(service: Serving, asked: Annotated[Suggesting, Query()]) -> shapes.Suggestions:
    """Complete a query that is being typed."""
    with service.turn():
        return shapes.Suggestions(suggestions=service.suggest(asked))


@router.get("/schema", operation_id="schema")
def schema(service: Serving) -> shapes.Schema:
    """The tables, keys and columns that are searched."""
    with service.turn(), service.snapshot() as snapshot:
        found = snapshot.schema
    # The shape leaves out the names of hidden columns, which are the owner's business.
    return shapes.Schema.model_validate({"tables": [describe_table(found, t) for t in found]})
