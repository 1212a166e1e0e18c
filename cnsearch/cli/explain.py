"""What `--explain` says about the cost of a search."""

from cnsearch.algorithms.stats import Stats
from cnsearch.cli.terminal import note
from cnsearch.text.wording import counted


def explain_cost(stats: Stats) -> None:
    probed = f"{counted(stats.combinations, 'combination')} probed, " if stats.combinations else ""
    note(
        f"{counted(stats.networks, 'network')} ({stats.networks_pruned:,} pruned, "
        f"{stats.networks_evaluated:,} evaluated), {probed}"
        f"{counted(stats.statements, 'statement')}, {counted(stats.rows_fetched, 'row')} fetched, "
        f"{1000 * stats.seconds:.1f} ms"
    )
    for stage, seconds in stats.stages.items():
        note(f"  {stage}: {1000 * seconds:.1f} ms")
    for sql in stats.sent:
        note(f"{sql};")
    if unlisted := stats.statements - len(stats.sent):
        note(f"-- and {unlisted:,} more")
