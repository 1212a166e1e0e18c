"""All the networks of one size at once, where frequent words make thousands of them."""
