"""Without the two tables of revision 0003, which nothing reads."""

from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.drop_table("cnsearch_locator_blocks")
    op.drop_table("cnsearch_locators")
