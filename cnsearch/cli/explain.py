"""What `--explain` says about the cost of a search."""

from cnsearch.cli.terminal import note
from cnsearch.evaluate.stats import Stats


def explain_cost(stats: Stats) -> None:
    probed = f"{stats.combinations:,} combinations probed, " if stats.combinations else ""
    note(
        f"{stats.networks:,} networks ({stats.networks_pruned:,} pruned, "
        f"{stats.networks_evaluated:,} evaluated), {probed}{stats.statements:,} statements, "
        f"{stats.rows_fetched:,} rows fetched, {1000 * stats.seconds:.1f} ms"
    )
    for stage, seconds in stats.stages.items():
        note(f"  {stage}: {1000 * seconds:.1f} ms")
    for sql in stats.sent:
        note(f"{sql};")
    if unlisted := stats.statements - len(stats.sent):
        note(f"-- and {unlisted:,} more")
