"""The checks behind `doctor` and `line-test`."""
