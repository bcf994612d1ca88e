import ast

import pytest

import sorbeq
from support.studies import ROOT

MAY_IMPORT = {
    "models/numerics": (
        "sorbeq.models.numerics",
        "sorbeq.models.core.errors",
        "sorbeq.models.core.progress",
    ),
    "models": ("sorbeq.models",),
    "estimation": ("sorbeq.models", "sorbeq.estimation"),
    "flowsheets": ("sorbeq.models", "sorbeq.estimation", "sorbeq.flowsheets"),
}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in (prefix + each.name for each in node.names):
                    assert not name.startswith("sorbeq") or name.startswith(MAY_IMPORT[folder]), (
                        path
                    )


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(sorbeq, name).__doc__ for name in sorbeq.__all__)
