"""The set phrases in a table's remarks. A remark names no column, but may cast doubt on one."""

import math
import re
from collections.abc import Iterable

from nucascade.physics.errors import InputError
from nucascade.physics.units import ENERGY, quoted, unit_name
from nucascade.storage.inputs.tables.species import ALL_FLAVOURS, ONE_FLAVOUR
from nucascade.storage.inputs.tables.spelling import SCALE, Unit, plain, unit_of
from nucascade.storage.inputs.tables.vocabulary import EXPERIMENTS

# What says that values are something else than dN/dE.
POWERS = (
    r"(?<![a-z/])(?<!/ )(?<!/\()(?:[ex](?:_nu)?|energy) ?(?:\^ ?\(?\+?\d|squared)"
    r"|(?<![a-z\d.])[ex]+\d?[ *x_]*(?:d2?n|d?phi|(?:flux|f|j)(?![a-z]))|(?:d[ex]\)?|flux"
    r"|phi) ?[*x] ?e\d?\b"
    r"|flux ?[\[(](?:1 ?/ ?\(?)?[ck]?m\^?-?2(?![^\])]*ev)"
    r"|d[ _(]?(?:ln|lg|log)(?![^=]{0,9}=)|nu[ _*]*[fl]_?nu|\bsed\b|cumulative|\( ?> ?e|energy flux"
    r"|(?:flux|number|counts|events|n) per (?:log|ln|decade|(?:energy )?bin)|integral (?:\w+ )?flux"
    r"|(?:times|multiplied by|weighted (?:by|with)|scaled (?:by|with)) (?:the )?e(?:nergy)?\b"
    rf"|(?:\b(?:in|of) (?:{SCALE} ?)?|[^\d\s/(] ?\(?|^)(?<!per )(?<!per \()(?<!/ )"
    r"(?<![a-z/])(?:[kmgtpe]?ev|erg)[ .*]?(?:/ ?\(?|per )?(?:[ck]?m\^?\(?-?[23]|s(?:ec)?\b|mpc)"
)
LOGARITHMS = (
    r"(?<![a-z])(?:log(?:_?10)?|lg|ln|logarithm\w*|dex)(?![a-z])"
    r"(?![- ](?:spac|parab|normal|log|bin|grid|step|uniform|even|10\b))|\b(?:log|lg)(?:10)?[efj]\b"
)
BANDS = (
    r"\b(?:bounds?|bands?|errors?|err|uncertaint\w+|sigma|upper|lower|percentiles?|quantiles?"
    r"|confidence|best.fit|median|std|stat|sys)\b(?![- ]energ)|\+-"
    r"|^(?=.*\b(?:min(?:imum)?|low?)\b).*\b(?:max(?:imum)?|hi(?:gh)?)\b"
)

_ENERGY_UNIT = re.compile(
    r"(?<!cutoff )(?<!cut-off )(?<!break )(?<!peak )(?<!maximum )(?<!total )"
    r"\b(?:energy|energies|E(?:_?nu)?|units?)(?: units?| values| are| is"
    r"| given)*(?:,? in (?:units of )?|\W+?)"
    rf"(?P<unit>(?:(?<=of )|(?<=in )|(?<=\[)){SCALE} ?)?(?<![^\W_])(?P<name>[a-z]?eV|erg)(?![^\W_])"
    r"(?! ?[/^.*]? ?\(?(?:per )?(?:[ck]?m|s|sr|-?\d)(?![a-z]))",
    re.I,
)
# What speaks of flavours or a width in no set phrase.
_SOME_SUM = (
    r"\b(?:all|sum\w*|total|combined|three)\b.{0,20}(?:flavou?r|species)"
    r"|flavou?r.{0,20}\b(?:sum\w*|total|combined)\b|\ball neutrinos"
)
_SOME_WIDTH = (
    r"bin[- ]?(?:width|size)(?!.*unknown)|bins? (?:of|per)\b|(?:decade|dex).{0,20}(?:\bbin|width)"
    r"|(?:\bbin|width|third|fifth|tenth).{0,20}(?:decade|dex)"
)
_SHARES = {"half": 1 / 2, "third": 1 / 3, "quarter": 1 / 4, "fifth": 1 / 5, "tenth": 1 / 10}
_SHARES |= {"one": 1, "a": 1, "full": 1, "single": 1, "two": 2, "three": 3, "four": 4, "five": 5}
_SHARES |= {"ten": 10}
_AMOUNT = rf"(?<![\w.,/])(?P<amount>\d+ ?/ ?\d+|\d*[.,]?\d+|{'|'.join(_SHARES)})(?![a-z\d])"
_DECADE = r"(?:[- ](?:of[- ])?(?:an?[- ])?)?(?:energy )?(?:decades?|dex)"
_BIN = r"(?:energy )?(?:bin(?:s|ning|ned)?|intervals?|windows?|wid(?:e|th))"
# Each with the size of its amount in decades; a negative one counts bins in a decade.
_WIDTHS = (
    (rf"decade width ?[:=]? ?{_AMOUNT}", 1.0),
    (rf"{_AMOUNT} (?:energy )?bins? ?(?:per|/|a|in each) ?(?:energy )?decade", -1.0),
    (rf"bins? ?(?:per|/) ?decade ?[:=]? ?{_AMOUNT}", -1.0),
    (rf"(?:delta|d)[ _]?\(?(?:log_?10|log|lg)[^=]{{0,14}}= ?{_AMOUNT}", 1.0),
    (rf"(?:delta|d)[ _]?\(?ln[^=]{{0,14}}= ?{_AMOUNT}", 1 / math.log(10)),
    (rf"{_BIN}(?: size| width)?(?: of| is| in|:| ?=)? ?{_AMOUNT} in (?:log_?10|log|lg)", 1.0),
    (rf"{_BIN}(?: size)? \W?(?:in )?(?:log_?10|decades|dex)[^:=]{{0,9}}[:=] ?{_AMOUNT}", 1.0),
    (
        rf"{_AMOUNT}{_DECADE}(?:[- ]in energy|[- ]log\w*)?[- ](?:{_BIN}"
        r"|(?:differential )?(?:limit|sensitiv))",
        1.0,
    ),
    (rf"(?:{_BIN}(?: size)?(?: of| is| are| in| by|:| ?=)?|\bper) ?{_AMOUNT}{_DECADE}", 1.0),
    (r"(?P<amount>half|quarter)(?:[- ]an?)?[- ]?decades?\b", 1.0),
    (
        rf"(?:decade|decadal)[- ](?:wide|{_BIN})"
        r"|(?:limit|sensitivity|events?|binned) (?:per|by) (?:energy )?decade",
        1.0,
    ),
    (r"e-fold", 1 / math.log(10)),
)


class Remarks:
    """Each method gives None if the remarks are silent, and raises if they are unclear."""

    def __init__(self, lines: Iterable[str]) -> None:
        self.lines = [plain(line[:1000].replace("½", "1/2")) for line in lines]

    def mention(self, pattern: str) -> str | None:
        """The first line that has it."""
        return next((line for line in self.lines if re.search(pattern, line, re.I)), None)

    def energy_unit(self) -> Unit | None:
        found = [each for line in self.lines for each in _ENERGY_UNIT.finditer(line)]
        texts = [(each["unit"] or "") + unit_name(each["name"], ENERGY) for each in found]
        return _only(unit_of(text) for text in texts)

    def flux_unit(self) -> Unit | None:
        """From words such as "J per GeV m2 s sr" or "flux in GeV/cm2/s/sr"."""
        units = []
        for line in self.lines:
            for start in re.finditer(
                r"\b(?:in|units?)(?: units)?(?: of| are| is|:)? |(?=\bper )|[\[(]", line
            ):
                parts = re.split(r"[,;\]]|\.(?: |$)", line[start.end() :][:200])[0].split(" ")
                texts = (" ".join(parts[:n]) for n in range(min(len(parts), 12), 0, -1))
                unit = next(
                    filter(None, (unit_of(t) or unit_of(t.removesuffix(")")) for t in texts)), None
                )
                if (
                    unit
                    and abs(unit.dimension[1]) == 2
                    and not re.search(r"\d ?$", line[: start.start()])
                ):
                    units.append(unit)
                    break
        return _only(units)

    def per_flavour(self) -> bool | None:
        stated = set()
        for sentence in (part for line in self.lines for part in re.split(r"[.;] ", line)):
            for per_flavour, pattern in ((True, ONE_FLAVOUR), (False, ALL_FLAVOURS)):
                if found := re.search(rf"(?<![a-z]){pattern}", sentence, re.I):
                    turned = (
                        r"\bnot?\b|multipl|divid|to (?:get|obtain)|convert|equal|same|assum|by 3"
                    )
                    if re.search(turned, sentence[: found.start()], re.I) or re.match(
                        r" ?[:=?] ?(?:false|no|0)\b", sentence[found.end() :], re.I
                    ):
                        raise InputError(f"cannot tell the flavours from {quoted(sentence)}")
                    stated.add(per_flavour)
        if len(stated) > 1:
            raise InputError("the file speaks of one flavour and of all")
        if not stated and (line := self.mention(_SOME_SUM)):
            raise InputError(f"cannot tell the flavours from {quoted(line)}")
        return stated.pop() if stated else None

    def width_decades(self) -> float | None:
        widths = set()
        for line in self.lines:
            rest = line = re.sub(r"(?<=[a-z])_(?=[a-z]{3})", " ", line, flags=re.I)
            for pattern, size in _WIDTHS:
                for found in re.finditer(pattern, rest, re.I):
                    amount = _amount(found.groupdict().get("amount", "1"))
                    widths.add(round(amount * size if size > 0 or not amount else 1 / amount, 12))
                rest = re.sub(pattern, " ", rest, flags=re.I)
            if rest == line and re.search(_SOME_WIDTH, line, re.I):
                raise InputError(f"cannot tell the width from {quoted(line)}")
        if len(widths) > 1:
            raise InputError(
                f"the file speaks of widths of {min(widths):g} and {max(widths):g} decades"
            )
        return widths.pop() if widths else None

    def title(self) -> str:
        """The first words of a remark that name an experiment."""
        for line in self.lines:
            line = re.sub(r"^Limits? on .*? with (?:the )?", "", re.sub(r"^\W*\w+: ", "", line))
            words = re.split(r"[,;:(]|\.(?: |$)|http| arxiv", line, flags=re.I)[0].strip()
            if len(words) <= 50 and re.search(rf"\b(?:{EXPERIMENTS})\b", words, re.I):
                return words
        return ""


def _amount(text: str) -> float:
    above, _, below = text.lower().replace(",", ".").partition("/")
    return _SHARES[above] if above in _SHARES else float(above) / (float(below or 1) or math.inf)


def _only(units: Iterable[Unit | None]) -> Unit | None:
    found = list({(unit.size, unit.dimension): unit for unit in units if unit}.values())
    if len(found) > 1:
        raise InputError(f"the remarks name both {found[0].text} and {found[1].text}")
    return found[0] if found else None
