"""Alembic's entry point. cnsearch runs it inside a transaction of its own on the index store."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"],
    version_table=context.config.attributes["version_table"],
    render_as_batch=True,
)
context.run_migrations()
