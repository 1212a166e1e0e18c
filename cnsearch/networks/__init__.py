"""Candidate networks and their templates. Pure: nothing here reads a database."""
