"""The package has no import circles. Lazy and type-only imports count."""

from graphlib import TopologicalSorter

import grimp


def test_no_module_imports_itself_through_others():
    graph = grimp.build_graph("cnsearch", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "cnsearch.drawing.svg" in imports["cnsearch.schema.model"]  # a lazy one
    assert "cnsearch.watch.watch" in imports["cnsearch"]  # a type-only one
    TopologicalSorter(imports).prepare()  # its CycleError names the circle
