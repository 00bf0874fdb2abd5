"""One cascade as a tree."""
