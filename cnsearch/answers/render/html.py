"""Results in a notebook. Every text is escaped, and nothing is loaded from elsewhere."""

from collections.abc import Iterable, Sequence
from html import escape

from cnsearch.answers.model import Answer
from cnsearch.answers.render.tree import Line, Style, draw_answer

_SHOWN = 50
_TAGS: dict[Style, str] = {
    "plain": "{}",
    "faint": '<span style="opacity:.6">{}</span>',
    "table": "<b>{}</b>",
    "match": "<mark>{}</mark>",
}
_TOP = '<td style="vertical-align:top">'
_BLOCK = (
    '<pre style="margin:0;text-align:left;white-space:pre-wrap;background:none;'
    'font-family:ui-monospace,monospace">{}</pre>'
)


def results_html(answers: Sequence[Answer], warnings: Iterable[str]) -> str:
    notes = [f"<p><em>{escape(warning)}</em></p>" for warning in warnings]
    if len(answers) > _SHOWN:
        notes.append(f"<p>The first {_SHOWN} of {len(answers):,} answers.</p>")
    if not answers:
        return "".join([*notes, "<p>No answers.</p>"])
    rows = (
        f"<tr>{_TOP}{number}</td>{_TOP}{answer.score:.2f}</td><td>{answer_html(answer)}</td></tr>"
        for number, answer in enumerate(answers[:_SHOWN], 1)
    )
    head = '<tr><th></th><th>score</th><th style="text-align:left">answer</th></tr>'
    return "".join([*notes, "<table>", head, *rows, "</table>"])


def answer_html(answer: Answer) -> str:
    return _BLOCK.format("\n".join(map(_line, draw_answer(answer)))) + sql_html(answer.sql)


def sql_html(sql: str) -> str:
    summary = '<summary style="opacity:.6;cursor:pointer">SQL</summary>'
    return f'<details style="text-align:left">{summary}{_BLOCK.format(escape(sql))}</details>'


def _line(line: Line) -> str:
    return "".join(_TAGS[style].format(escape(text)) for text, style in line)
