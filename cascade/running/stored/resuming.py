"""Take up a stored run again, if what is added will belong with what it holds."""

from pathlib import Path

from nucascade.engine.setup import Setup
from nucascade.physics.errors import InputError
from nucascade.running.planning import require_space
from nucascade.running.setups import with_later_keys
from nucascade.running.stored.reproducing import remake
from nucascade.storage.differences import differences
from nucascade.storage.folder import commit, remove_leftovers
from nucascade.storage.integrity import file_faults
from nucascade.storage.manifest import Manifest, read_manifest


class OtherCascadesError(InputError):
    """This code would add cascades of another kind than those that a run holds."""


def reopen(
    folder: Path, wanted: Manifest, setup: Setup, *, allow_mixed: bool, keeps_size: bool
) -> Manifest:
    """The stored manifest, asking for the `wanted` primaries and rid of parts that are damaged.

    A damaged run that `keeps_size` is mended to what it was, even if fewer are wanted.
    Nothing is changed until every check has passed.
    """
    stored, primaries = with_later_keys(read_manifest(folder)), wanted.primaries_requested
    refusal = f"cannot resume {folder}"
    if stored.merged_seeds:
        raise InputError(f"{refusal}: it was merged. Simulate another seed, and merge again")
    if found := differences(stored, wanted, ignoring=("primaries",)):
        raise InputError(f"{refusal}: {'; '.join(found)}")
    intact = tuple(part for part in stored.parts if not file_faults(folder, part))
    held = max((part.first_cascade + part.cascades for part in stored.parts), default=0)
    if primaries < held and keeps_size and intact != stored.parts:
        primaries = stored.primaries_requested
    if primaries < held:
        raise InputError(
            f"{refusal} with {primaries} primaries: it holds them up to {held}, so ask for that "
            "many or more"
        )
    run = wanted.configuration["run"] | {"primaries": primaries}
    changes = {
        "primaries_requested": primaries,
        "configuration": wanted.configuration | {"run": run},
    }
    manifest = stored.model_copy(update=changes | {"parts": intact})
    if not manifest.complete:
        require_space(setup, manifest, folder)
        mismatch = remake(setup, folder, manifest)
        if mismatch and mismatch.in_primaries:
            raise InputError(f"{refusal}: {mismatch.words}")
        if mismatch and not allow_mixed:
            raise OtherCascadesError(
                f"{refusal}: {mismatch.words}. Its configuration and source agree, so "
                "--allow-mixed goes on all the same, and records which version made which part"
            )
        manifest = manifest.model_copy(update={"mixed": manifest.mixed or bool(mismatch)})
    if manifest != stored:
        manifest = commit(folder, manifest)
    remove_leftovers(folder, manifest)
    return manifest
