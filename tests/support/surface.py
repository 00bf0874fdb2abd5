"""The public names."""

import importlib

PACKAGES = ["", ".physics", ".analysis", ".analysis.pictures", ".analysis.report"]


def public_things():
    for package in PACKAGES:
        module = importlib.import_module(f"nucascade{package}")
        yield from ((f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__)
