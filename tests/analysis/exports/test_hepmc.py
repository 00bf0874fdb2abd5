import pyhepmc
import pytest
from hypothesis import given, settings

from nucascade.analysis import export_hepmc3
from nucascade.physics.errors import InputError
from support.genealogies import (
    PROPAGATED,
    PartBuilder,
    genealogies,
    random_parts,
    temporary_run,
    write_run,
)


def exported(run, name="out.hepmc"):
    export_hepmc3(run, run.path / name)
    with pyhepmc.open(run.path / name) as file:
        return list(file)


def attribute(holder, name, kind):
    return kind(holder.attributes[name].astype(str)) if name in holder.attributes else None


@settings(max_examples=12)
@given(genealogies())
def test_read_back_it_holds_every_vertex_link_and_weight(parts):
    with temporary_run(parts) as run:
        records = exported(run)
    events = {row["event_id"]: row for part in parts for row in part.events}
    particles = {row["particle_id"]: row for part in parts for row in part.particles}
    assert [record.event_number for record in records] == list(range(run.primaries))
    injections = [row for row in events.values() if row["kind"] == "injection"]
    assert [record.weights[0] for record in records] == [row["weight"] for row in injections]

    for record in records:
        event_ids = {None: None}
        for vertex in record.vertices:
            row = events.pop(attribute(vertex, "event_id", int))
            event_ids[vertex.id] = row["event_id"]
            assert row["cascade_id"] == record.event_number
            assert attribute(vertex, "z", float) == row["z"]
            assert attribute(vertex, "channel", str) == row["channel"]
        for particle in (p for p in record.particles if p.status not in (4, 13)):
            row = particles.pop(attribute(particle, "particle_id", int))
            assert (particle.status == 1) == (row["fate"] == "arrived")
            assert particle.pid == (row["arrival_pdg"] or row["pdg"])
            energy_eV = row["arrival_energy_eV"] or row["energy_eV"]
            assert particle.momentum.e * 1e9 == pytest.approx(energy_eV, rel=1e-15)
            assert attribute(particle, "weight", float) == row["weight"]
            assert event_ids[particle.production_vertex.id] == row["birth_event_id"]
            assert event_ids[getattr(particle.end_vertex, "id", None)] == row["end_event_id"]
    assert not events
    assert not particles


def test_an_interaction_whose_products_are_all_dropped_stays_readable(tmp_path):
    part = PartBuilder()
    part.interact(*part.inject(14, z=1, energy_eV=1e22), "nunubar_uu", {}, z=1)
    (record,) = exported(write_run(tmp_path, [part]), "out.hepmc.gz")
    assert (tmp_path / "out.hepmc.gz").read_bytes().startswith(b"\x1f\x8b")
    assert [(p.pid, p.status) for p in record.particles] == [(14, 4), (14, 11), (0, 13)]
    assert attribute(record.vertices[1], "dropped_energy_eV", float) == 1e22
    assert attribute(record.run_info, "primaries", int) == 1
    assert record.vertices[0].position.z == pytest.approx(-3395 * 3.0857e25, rel=1e-3)


def test_event_numbers_past_32_bits_are_refused(tmp_path):
    part = PartBuilder()
    part.inject()
    part.first_cascade = 2**31
    with pytest.raises(InputError, match="2,147,483,647"):
        exported(write_run(tmp_path, [part], requested=2**31 + 1))


def test_status_2_is_for_hadrons_muons_and_taus_alone(tmp_path):
    records = exported(write_run(tmp_path, random_parts(1, sizes=[25], interacting=0.9)))
    decayed = {2: set(), 15: set()}
    for particle in (p for record in records for p in record.particles if p.status in decayed):
        decayed[particle.status].add(abs(particle.pid))
    assert decayed == {2: {13, 15, 111, 211, 521, 2112}, 15: {6, 23, 24}}
    assert attribute(records[0].run_info, "seed", int) == 1


def test_a_cascaded_particle_is_no_arrival(tmp_path):
    part = PartBuilder()
    slowed, pairs = part.shed_pairs(*part.inject(2212, z=3, energy_eV=4e20), 0.1, z=1)
    part.cascade(part.make_neutrinos(pairs, 0.1)[0])
    part.make_pions(slowed, {2212: 1}, z=0.5)
    (record,) = exported(write_run(tmp_path, [part], configuration=PROPAGATED))
    assert sorted(vertex.status for vertex in record.vertices) == [1, 5, 6, 7]
    (cascaded,) = (particle for particle in record.particles if particle.status == 14)
    assert (cascaded.pid, cascaded.momentum.e) == (11, pytest.approx(1e8))
    assert attribute(cascaded, "arrival_energy_eV", float) == pytest.approx(5e16)
    assert sorted(p.pid for p in record.particles if p.status == 1) == [-12, 14, 2212]
