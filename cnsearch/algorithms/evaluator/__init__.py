"""The evaluator that `auto` and the SQL algorithms stand on: semijoins, by shared lookups."""
