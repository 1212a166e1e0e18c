"""A pickle of each format is kept in `tests/answers/kept`, beside what its contents must show.

After raising `FORMAT`, run `python -m tests.answers.kept_pickle`. A kept file must not change.
"""

import json
import pickle
import tomllib
from pathlib import Path

import duckdb

import cnsearch
from cnsearch.answers.pickling import FORMAT
from cnsearch.settings import DistinctCore
from tests.release import pin
from tests.support.offices import OFFICES

FOLDER = Path(__file__).with_name("kept")


def samples():
    """Results of every kind, from the database that releases are pinned on."""
    config = tomllib.loads(pin.CONFIG)
    with pin.source() as source, cnsearch.connect(source, config=config) as database:
        searches = pin.search_all(database)
        searches["referents"] = database.search("marta visit")
        answer = searches["plain"][0]
        lists = database.neighbours("grower", {"id": 2}, limit=1)
        kept = {"searches": searches, "answer": answer, "row": answer.rows[0], "lists": lists}
        kept["found"] = database.find("grower", columns="auto", facets=["name"], limit=2)
    with duckdb.connect().execute(OFFICES) as offices, cnsearch.connect(offices) as database:
        kept["generic"] = database.search("ingrid router")
        kept["communities"] = database.search(
            "bergen router", algorithm=DistinctCore(communities=True)
        )
    return pickle.dumps(kept, protocol=4), shown(kept)


def shown(kept):
    searches = kept["searches"]
    whole = {
        "searches": {name: pin.shown(results) for name, results in searches.items()},
        "codes": [[w.code, w.audience] for each in searches.values() for w in each.warnings],
        "answer": [str(kept["answer"]), kept["answer"].sql, kept["answer"].explain()],
        "row": repr(kept["row"]),
        "lists": [[r.table, r.label, r.sql, r.total, r.complete, list(r)] for r in kept["lists"]],
    }
    if found := kept.get("found"):
        facets = {name: [facet, facet.by, facet.is_cut] for name, facet in found.facets.items()}
        whole["found"] = [found.total, list(found), facets, found._repr_html_()]
    if "generic" in kept:
        whole["generic"] = [[str(answer), answer.is_loose] for answer in kept["generic"]]
    if communities := kept.get("communities"):
        whole["communities"] = [pin.shown(communities), [each.centres for each in communities]]
    return json.loads(json.dumps(whole, default=repr))


if __name__ == "__main__":
    data, expected = samples()
    FOLDER.mkdir(exist_ok=True)
    with (FOLDER / f"format-{FORMAT}.pickle").open("xb") as file:
        file.write(data)
    (FOLDER / f"format-{FORMAT}.json").write_text(json.dumps(expected, indent=1) + "\n")
