"""The Arrow batches that functions in the executors take and give."""

from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow as pa

Batches = Iterable[Any]


def by_table(batches: Batches) -> Iterator[tuple[int, Any]]:
    """Split the batches by table. Yields each table's number with a batch of its rows."""
    import pyarrow.compute as pc

    for batch in batches:
        numbers = pc.unique(batch["t"]).to_pylist()
        for number in numbers:
            yield number, batch.filter(pc.equal(batch["t"], number)) if numbers[1:] else batch


def batch_of(**columns: tuple[str, Any]) -> Any:
    """A record batch. Each column is an Arrow type's name (`[]` for a list) and its values."""
    return pa.record_batch({name: pa.array(v, _type(kind)) for name, (kind, v) in columns.items()})


def _type(name: str) -> Any:
    return pa.list_(_type(name[:-2])) if name.endswith("[]") else pa.type_for_alias(name)
