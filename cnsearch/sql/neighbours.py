"""One more join from a frontier of rows, along many foreign keys at once (book Eq. 2.27)."""

from collections.abc import Mapping, Sequence

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.engines.dialect import Dialect, call
from cnsearch.schema.model import Key, Step, Table
from cnsearch.sql.batches import numbered_union
from cnsearch.sql.expressions import Alias, value_list
from cnsearch.sql.joins import KeyLists, Members, identities, is_listed, restricted

_POSITION = Column("n", Kind.INTEGER, "INTEGER")


def neighbours_statement(
    dialect: Dialect,
    steps: Sequence[Step],
    frontier: Mapping[Table, Sequence[Key]],
    targets: Mapping[Table, Members],
    *,
    first_only: bool,
) -> Statement:
    """A `numbered_union`, by step: a position in the frontier, and a target that its row joins.

    With `first_only`, a target is grouped to the least position that reaches it.
    """
    lists, selects = KeyLists(dialect), []
    for step in steps:
        source, target = Alias(dialect, step.source, "s"), Alias(dialect, step.target, "t")
        keys = frontier[step.source]
        values = value_list(dialect, lists.columns(keys), lists.add(range(len(keys))))
        position: exp.Expr = exp.column("n", "v")
        position = dialect.to_text(call("MIN", position) if first_only else position, _POSITION)
        select = exp.Select(expressions=[position, *identities([target])])
        select.from_(values, copy=False)
        select.join(source.source(), on=is_listed(source), copy=False)
        select.join(target.source(), on=target.joins(step, source), copy=False)
        restricted(select, lists.restrict(target, targets[step.target]))
        selects.append(select.group_by(*identities([target]), copy=False) if first_only else select)
    return numbered_union(selects, lists)
