"""The Arrow batches that functions in the executors take and give."""

from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

Batches = Iterable[Any]


def by_table(batches: Batches) -> Iterator[tuple[int, Any]]:
    """Batches that have rows of one table each, with its number."""
    import pyarrow.compute as pc

    for batch in batches:
        numbers = pc.unique(batch["t"]).to_pylist()
        for number in numbers:
            yield number, batch.filter(pc.equal(batch["t"], number)) if numbers[1:] else batch


def batch_of(**columns: tuple[str, Any]) -> Any:
    """Each column is an Arrow type's name, with `[]` for a list of it, and the values."""
    return pa.record_batch({name: pa.array(v, _type(kind)) for name, (kind, v) in columns.items()})


def _type(name: str) -> Any:
    return pa.list_(_type(name[:-2])) if name.endswith("[]") else pa.type_for_alias(name)
