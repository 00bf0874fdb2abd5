from nucascade.analysis.notes.series import summarised
from nucascade.physics.notes import Kind, sentences


def test_a_note_of_a_series_is_said_once_with_the_values_that_it_holds_for():
    by_value = {value: [Kind.ESTIMATE.note()] for value in (1.0, 2.0, 3.0, 4.0)}
    for value, share in {1.0: 0.2, 2.0: 0.5, 4.0: 0.1}.items():
        by_value[value].append(Kind.MESONS.note(share))
    by_value[3.0].append(Kind.SHORT_LIVED.note())
    always, sized, once = sentences(summarised(by_value, "{:g} s".format))
    assert always == Kind.ESTIMATE.value
    assert sized.startswith("at 3 values from 1 s to 4 s (the figures are for 2 s): Mesons")
    assert "roughly 50%" in sized
    assert once == f"at 3 s: {Kind.SHORT_LIVED.value}"
