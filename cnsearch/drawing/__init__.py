"""Boxes and arrows as SVG, with no program or script to lay them out."""
