"""Compiling is announced, and can be done before the first search."""

import numba
import pytest

import cnsearch
from cnsearch.algorithms.graph import base
from cnsearch.algorithms.registry import GRAPH_ALGORITHMS
from cnsearch.graph.jit import announced


def test_only_real_compiling_is_announced_and_before_it_ends(caplog):
    function = numba.njit(lambda number: number + 1)
    with announced("Compiling one"):
        assert not caplog.messages
        function(1), function(1.0)
        assert caplog.messages == ["Compiling one. This takes some seconds."]
    with announced("Compiling two"):
        function(1)
    assert len(caplog.messages) == 1


def test_a_terminal_gets_a_spinner_instead(caplog, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with announced("Compiling one"):
        numba.njit(lambda: 1)()
    assert "Compiling one" in capsys.readouterr().err and not caplog.messages


def test_the_index_command_compiles_every_algorithm_and_builds_the_graph(
    shop_source, cli, tmp_path, monkeypatch
):
    monkeypatch.setattr(base, "_warmed_up", warmed_up := set())
    index, graph = tmp_path / "shop", tmp_path / "shop.graph"
    assert cli("index", shop_source, "--index", index)[0] == 0
    assert not warmed_up and not graph.exists()
    status, output, _ = cli("index", shop_source, "--index", index, "--graph")
    assert status == 0 and "the graph is up to date" in output
    assert {kind.name for kind in warmed_up} == set(GRAPH_ALGORITHMS)
    built = graph.stat()
    assert cli("search", shop_source, "salt", "--index", index, "--algorithm", "gtf")[0] == 0
    assert (graph.stat().st_ino, graph.stat().st_mtime_ns) == (built.st_ino, built.st_mtime_ns)


@pytest.mark.parametrize("engine", ["duckdb"])
def test_only_graph_algorithms_can_be_prepared(shop):
    with pytest.raises(cnsearch.Error, match="auto does not use the graph"):
        shop.prepare_graph("gtf", "auto")
