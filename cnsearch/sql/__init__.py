"""Statements as sqlglot trees. Values are parameters in everything that is executed."""
