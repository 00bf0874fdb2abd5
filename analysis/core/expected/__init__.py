"""The expected estimator: draws whose means are known give way to those means."""
