"""What users rely on. Add lines to public_surface.txt, but never change or remove one."""

import inspect
from pathlib import Path

import typer

from nucascade import Config
from nucascade.cli.app import app
from nucascade.config.sources.models import SECTIONS
from nucascade.physics.neutrinos.scattering.channels import CHANNELS, GROUPS
from support.surface import public_things


def python_names():
    for name, thing in public_things():
        yield name
        if inspect.isfunction(thing):
            for place, each in enumerate(inspect.signature(thing).parameters.values()):
                position = "" if each.kind == each.KEYWORD_ONLY else f"{place}: "
                optional = "" if each.default is each.empty else "="
                yield f"{name}({position}{each.name}{optional})"


def flags():
    program = typer.main.get_command(app)
    yield from (f"nucascade {each.opts[0]}" for each in program.params)
    for name, command in program.commands.items():
        for place, each in enumerate(command.params):
            word = each.opts[0] if each.opts[0].startswith("-") else f"argument {place}"
            yield f"nucascade {name} {word}"


def configuration_keys():
    for section, field in Config.model_fields.items():
        yield from (f"[{section}] {key}" for key in field.annotation.model_fields)
    for model, section in SECTIONS.items():
        yield from (f"[source] {model}: {key}" for key in section.model_fields)
    yield from (f"channel {name}" for name in (*CHANNELS, *GROUPS))


def test_the_public_surface_is_as_listed():
    listed = (Path(__file__).parent / "public_surface.txt").read_text().splitlines()
    found = {*python_names(), *flags(), *configuration_keys()}
    # An argument that has become optional can still be given.
    once_required = {name.replace("=)", ")") for name in found} & set(listed)
    assert sorted(found | once_required) == listed
