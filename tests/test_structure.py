"""The rules of the package's layout that import-linter cannot state."""

from graphlib import TopologicalSorter

import grimp


def test_no_import_leads_back_to_its_module():
    # Unlike the contract on siblings, this also sees a circle through a package's __init__.
    # The graph includes the imports inside functions and under TYPE_CHECKING.
    graph = grimp.build_graph("framing", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # A circle raises, and is named.
    assert order.index("framing._checks") < order.index("framing")
