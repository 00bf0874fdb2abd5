"""Source models, and how primaries are drawn from them."""
