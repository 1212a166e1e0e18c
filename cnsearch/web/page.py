"""The page's files, and the routes that only the page uses. They may change in any release."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, cast

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import FileResponse

from cnsearch.algorithms.auto.readings import BestOfEach
from cnsearch.algorithms.options import Options
from cnsearch.algorithms.registry import GRAPH_ALGORITHMS, SQL_ALGORITHMS
from cnsearch.answers.groups import Group
from cnsearch.answers.results import Results
from cnsearch.ranking.registry import RANKERS
from cnsearch.schema.labels import is_link
from cnsearch.schema.svg import schema_svg
from cnsearch.web import views
from cnsearch.web.abandonment import CancellableRoute
from cnsearch.web.neighbours import Explorer
from cnsearch.web.parameters import Filtering, Opening
from cnsearch.web.service import Service, Serving

_READINGS = 10
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FOLDER = Path(__file__).with_name("static")
_FILES = {file.name: file for file in _FOLDER.iterdir() if file.suffix in _TYPES}

router = APIRouter(include_in_schema=False, route_class=CancellableRoute)
Asked = Annotated[Filtering, Query()]


@router.api_route("/", methods=["GET", "HEAD"])
def index() -> Response:
    return FileResponse(_FOLDER / "index.html")


@router.get("/static/{name}")
def static(name: str) -> Response:
    if name not in _FILES:
        raise HTTPException(404)
    return FileResponse(_FILES[name], media_type=_TYPES[_FILES[name].suffix])


@router.get("/page/settings")
def settings(service: Serving) -> dict[str, Any]:
    schema = service.database.schema
    tables = sorted(schema, key=lambda table: (is_link(schema, table), -len(schema.steps(table))))
    return {
        "title": service.title,
        "tables": [table.name for table in tables],
        "foreign_keys": len(schema.foreign_keys),
        "algorithms": {"SQL": list(SQL_ALGORITHMS), "Graph": list(GRAPH_ALGORITHMS)},
        "rankers": list(RANKERS),
        "k": service.count(None),
        "max_k": service.limits.k,
        "size": service.within("max_size", None, Options.max_size),
        "max_size": service.limits.max_size,
    }


@router.get("/page/answers")
def answers(service: Serving, asked: Asked) -> dict[str, Any]:
    with service.turn():
        if asked.reading is None:
            return views.results_view(service.search(asked))
        k = service.count(asked.k)
        group, warnings = _reading(service, asked)
        view = views.results_view(cast(Results, group._best(k)))
        return view | {"warnings": list(dict.fromkeys(warnings + view["warnings"]))}


@router.get("/page/readings")
def readings(service: Serving, asked: Asked) -> list[dict[str, Any]]:
    with service.turn():
        best = service.search(asked, BestOfEach(), k=_READINGS)
        return [views.reading_view(group) for group in best.groups()]


@router.get("/page/reading-sql")
def reading_sql(service: Serving, asked: Asked) -> dict[str, str]:
    with service.turn():
        return {"sql": _reading(service, asked)[0].sql}


@router.get("/page/row")
def row(service: Serving, asked: Annotated[Opening, Query()]) -> dict[str, Any]:
    with service.turn(), service.snapshot() as snapshot:
        explorer = Explorer(snapshot)
        found = explorer.find(asked.table, asked.key)
        if found is None:
            raise HTTPException(404, f"{asked.table} has no such row. It may have been deleted.")
        return views.opened_view(found, explorer.neighbours(found, service.count(asked.k)))


@router.get("/page/schema")
def picture(service: Serving) -> dict[str, str]:
    with service.turn():
        return {"svg": schema_svg(service.database.schema)}


def _reading(service: Service, asked: Filtering) -> tuple[Group, Sequence[str]]:
    best = service.search(asked, BestOfEach(), k=_READINGS, steps=2)
    for group in best.groups():
        if views.reading_id(group.answers[0]) == asked.reading:
            return group, best.warnings
    if not best.complete:
        raise HTTPException(503, " ".join(best.warnings))
    raise HTTPException(404, "The query has no such reading any more. Choose another.")
