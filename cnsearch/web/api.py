"""The JSON API."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse

from cnsearch.service.records import results_data
from cnsearch.web import shapes
from cnsearch.web.abandonment import CancellableRoute
from cnsearch.web.parameters import SearchParameters, SuggestParameters
from cnsearch.web.site import ThisSite

router = APIRouter(
    prefix="/api",
    route_class=CancellableRoute,
    responses={
        "4XX": {"model": shapes.FailureJson, "description": "The request is refused."},
        503: {"model": shapes.FailureJson, "description": "The database did not answer."},
    },
)


@router.get("/search", operation_id="search", response_model=shapes.ResultsJson)
def search(site: ThisSite, asked: Annotated[SearchParameters, Query()]) -> JSONResponse:
    """Find the rows that hold the words, joined through foreign keys, best first."""
    with site.turn() as database:
        return JSONResponse(results_data(database.search(asked.q, asked.settings)))


@router.get("/suggest", operation_id="suggest")
def suggest(site: ThisSite, asked: Annotated[SuggestParameters, Query()]) -> shapes.SuggestionsJson:
    """Complete a query that is being typed."""
    with site.turn() as database:
        return shapes.SuggestionsJson(suggestions=database.suggest(asked.q, asked.k))


@router.get("/schema", operation_id="schema")
def schema(site: ThisSite) -> shapes.SchemaJson:
    """The tables, keys and columns that are searched."""
    with site.turn() as database:
        tables = database.tables()
    # The shape leaves out the names of hidden columns, which are the owner's business.
    return shapes.SchemaJson.model_validate({"tables": tables})
