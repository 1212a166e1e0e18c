"""Statements as sqlglot trees, in no engine's spelling: a `Dialect` supplies what differs.

Every statement that is executed takes its values as parameters.
"""
