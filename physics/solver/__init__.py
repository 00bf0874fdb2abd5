"""The cascade equations, whose solution is the mean of the record."""
