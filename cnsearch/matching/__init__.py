"""From words to tuple sets, by index or by scan."""
