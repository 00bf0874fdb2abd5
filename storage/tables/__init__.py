"""The cached tables of a universe. Each has a module, whose imports decide when it is remade."""
