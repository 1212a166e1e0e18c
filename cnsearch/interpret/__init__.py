"""The interpreter: it gives each span of a query one meaning, and joins the tables involved."""
