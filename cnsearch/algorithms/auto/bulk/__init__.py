"""All the networks of one size at once, in arrays, where frequent words make thousands."""
