"""What a search returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

from cnsearch.algorithms.stats import Stats
from cnsearch.answers.groups import Group, Origin, group_answers, shape
from cnsearch.answers.model import Answer
from cnsearch.answers.render.export import FLAT_COLUMNS, data_frame, flat_rows
from cnsearch.answers.render.html import MAX_DRAWN, results_html
from cnsearch.errors import SearchWarning
from cnsearch.runtime.checks import check_whole
from cnsearch.text.wording import counted

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False)
class Results(Sequence[Answer]):
    """The answers to a query, best first."""

    query: str
    _answers: Sequence[Answer]
    complete: bool
    """False if a limit cut the search short. The warnings then say which."""
    warnings: list[SearchWarning]
    stats: Stats
    _origin: Origin | None = field(default=None, compare=False)

    @overload
    def __getitem__(self, index: int) -> Answer: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Answer]: ...
    def __getitem__(self, index: int | slice) -> Answer | Sequence[Answer]:
        return self._answers[index]

    def __iter__(self) -> Iterator[Answer]:
        return iter(self._answers)

    def __len__(self) -> int:
        return len(self._answers)

    def __repr__(self) -> str:
        state = "" if self.complete else ", incomplete"
        return f"<Results for {self.query!r}: {counted(len(self), 'answer')}{state}>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Opens a pickle of the first release, whose warnings are plain strings."""
        warnings = [SearchWarning(text, "unknown") for text in state["warnings"]]
        vars(self).update(state, warnings=warnings)

    def _repr_html_(self) -> str:
        drawn = [(answer.score, answer._repr_html_()) for answer in self[:MAX_DRAWN]]
        return results_html(drawn, len(self), self.warnings)

    def groups(self, *, more: int = 0) -> list[Group]:
        """The readings of the query: these answers grouped by the way their tables are joined.

        Args:
            more: How many further readings to search for, beyond those of these answers.
        """
        check_whole("more", more, 0)
        if self._origin is None:
            return []
        groups = group_answers(self, self._origin)
        if more > 0 and self:
            known = {shape(group.answers[0]) for group in groups}
            best = self._origin.best_of_each(len(groups) + more)
            others = [answer for answer in best if shape(answer) not in known]
            groups += group_answers(others[:more], self._origin)
        return groups

    def to_pandas(self) -> "pandas.DataFrame":
        """One line for each row of each answer. The column `answer` counts from 1."""
        return data_frame(flat_rows(self), FLAT_COLUMNS)
