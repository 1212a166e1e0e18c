"""The algorithms of the literature that evaluate candidate networks in SQL."""
