"""Foreign keys in one form, to compare those that are inferred with those that are known."""

import tomllib

from tests.support.samples import DATA


def foreign_keys(schema):
    return {
        _edge(
            key.child.name, [c.name for c in key.columns], key.parent.name, [c.name for c in key.to]
        )
        for key in schema.foreign_keys
    }


def configured_keys(config):
    return {
        _edge(table, key["columns"], key["references"], key["to"])
        for table, entry in config["tables"].items()
        for key in entry.get("foreign_keys", ())
    }


def sample_keys(name):
    return tomllib.loads((DATA / name / "keys.toml").read_text(encoding="utf-8"))


def _edge(child, columns, parent, to):
    return child, parent, tuple(sorted(zip(columns, to, strict=True)))
