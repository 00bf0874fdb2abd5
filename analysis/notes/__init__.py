"""Which notes a result carries. Every output takes its notes from here."""
