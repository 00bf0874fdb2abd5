"""The words that the names of columns are made of, as regular expressions in any letter case."""

from typing import Literal

LOW = r"min(?:imum)?|lower|low|lo|down|left"
HIGH = r"max(?:imum)?|higher|high|hi|upper|up|right"

PARTICLE_SUBSCRIPT = r"(?:anti)?nu(?:_?(?:e|mu|tau))?|gamma"
PARTICLE = rf"{PARTICLE_SUBSCRIPT}|v|p|cr|neutrino|photon|proton"
_WHOSE = (
    r"(?:(?:electron|muon|tau)?(?:anti)?neutrinos?|nu(?:e|mu|tau)?|photon|gamma(?:ray)?|proton"
    r"|cosmicray|cr|electron)?"
)
_ENERGY = r"energ(?:y|ies|ie|ia)|ener|momentum"

# From here to ERROR, the words are matched with nothing between them.
AXES: dict[Literal["energy", "x", "redshift", "1+z"], str] = {
    "energy": (
        rf"{_WHOSE}(?:{_ENERGY})(?:e|enu|ofthe{_WHOSE}|of{_WHOSE})?"
        r"|e(?:nu|v|gamma|p(?!hi)|n|ne)?"
    ),
    "x": r"(?:energyfraction)?x(?:=2\*?e/m(?:dm|x|chi)?)?|2\*?e/m(?:dm|x|chi)?",
    "redshift": r"redshifts?z?|z",
    "1+z": r"1\+z|z\+1",
}
OF_AN_AXIS = (
    r"bins?|edges?|range|ofband|ofbin|band|bound|cent(?:er|re|ral)s?|ctr|mid(?:dle|point)?|mean|avg"
    r"|median|ref|true|total|tot|kinetic|kin|source|src|primary|particle|values?|grid|emitted"
    r"|injected|injection|observed|obs|threshold|thresh|thr|th|above|0"
)
WIDTH_OF_AN_AXIS = (
    r"(?:d|delta|sigma|err(?:or)?)(?:e|energy|z|x)|(?:energy|e)?(?:bin|half)?width"
    r"|(?:e|energy|z|redshift|x)(?:err|unc|sigma|width).*"
)
LABEL = (
    r"experiment|detector|observatory|instrument|dataset|arxiv|doi|reference|ref|label|name|year"
    r"|flavou?r|species|particle|type|units?|comments?|remarks?|notes?|flags?|isul"
)
OTHER_VARIABLE = (
    r"(?:lookback|cosmic)?(?:time|age)(?:ofuniverse)?|lookback|tlb|tlookback|scalefactor|frequency"
    r"|freq|wavelength|lambda|rigidity|mass|mdm|dm|distance|temperature|lorentzfactor|declination"
    r"|dec|(?:cos)?(?:zenith|theta)(?:angle)?(?:min|max)?|time/energy|ts|sqrtts|significance"
)

ERROR = (
    r"err(?!at)|(?<![a-z])(?:sigma|std(?:ev)?|sd|unc|stat|sys|syst)(?![a-z])|uncert|statisti"
    r"|systemati|\+-$"
)
SKIPPED = r"-|skip|ignore|unnamed: ?\d+|index|idx|row|bin|id|no\.|nr\.?|#"

EXPERIMENTS = (
    r"icecube(?:-?gen2)?|gen2|(?:pierre )?auger(?:prime)?|pao|anita|ara|arianna|km3net|arca|antares"
    r"|baikal|gvd|grand(?:\d+k)?|rno-?g|pueo|poemma|trinity|beacon|tambo|p-one|rice|numoon|lofar"
    r"|forte|glue|ska|ta|telescope array|fermi(?:-lat)?|lat|hawc|lhaaso|kascade(?:-grande)?|hess"
    r"|magic|veritas|cta|casa-mia|tibet|yakutsk|hires|agasa|super-?k"
)
# These go first, since their parts would mean something else.
HARMLESS_PHRASES = (
    r"(?<![a-z])(?:(?:model|scenario|case|curve|dataset)[ _-]?(?:(?-i:[A-D])|\d+|(?-i:I+V?))"
    r"|(?:at )?\d\d(?:\.\d)? ?%[ _]?(?:c\.?l\.?|confidence(?: level)?)?|(?:cl|ul)_?9[05]|9[05]_?cl"
    r"|log[- ]?(?:parabola|normal)|p-?gamma"
    r"|(?-i:[A-Z][a-z]{3,})(?: et al\.?)?[ _+]?\(?(?:19|20)\d\d\)?"
    r"|(?<![*/])E\^\(?-\d(?:\.\d+)?\)?(?= (?:spectrum|flux|limit|model))"
    r"|(?:in )?(?:(?:half|quarter|one|[\d.]+)[- ])?decade[- ](?:wide )?bins"
    r"|per (?:decay|annihilation|source|second|unit time))(?![a-z\d])"
)
HARMLESS = (
    r"flux(?:es)?|fluence|phi|[fjiqny]|spectrum|spectra|spec|spectral|intensit(?:y|ies)|rate|number"
    r"|density|emissivity|luminosity|l|yield|counts?|events|weight(?:s|ed)?|scaled|values?|pdf"
    r"|shape"
    r"|limits?|lim|ul|sensitivit(?:y|ies)|sens|bound|band|exposure|acceptance|aperture|effective"
    r"|(?:eff)?area|a_?eff|eff|norm|avg|cc|nc|energy|(?:quasi-?)?differential|diff|diffuse|isotropic|integrated"
    r"|foreground|total|tot|sum|all|best|fit|bestfit|central|mean|median|nominal|average|model|data"
    r"|measured|observed|expected|predicted|projected|cosmogenic|gzk|astro(?:physical)?|prompt|uhe"
    r"|ehe|grb|agn|blazar|pp|sources?|injected|injection|emitted|emission|particles?|normali[sz]ed"
    r"|sfrd?|csfrd?|star|formation|psi|rho|evolution|comoving|relative|at earth|of|the|for|at|on"
    rf"|from|(?:19|20)\d\d|\d+(?:\.\d+)?[ _-]?(?:yrs?|years?|days?)|{EXPERIMENTS}"
)
EXPOSURE = r"exposure|acceptance|aperture|area|a_?eff"
# νFν and its like are E² dN/dE.
ENERGY_PER_LOG = r"sed|(?:nu|v)[ _*]*[fli][ _]*(?:nu|v)|e(?:_nu)?[ _*]*[flq]_e(?:_nu)?"
NEEDS_A_UNIT = (
    r"energy[ _]?(?:flux|density|fluence)|luminosity|(?<![a-z])l(?![a-z])|weighted|scaled"
    r"|integrated"
)
# A mere label may have any word but these.
SUSPECT = (
    r"[^\w&]|^[ex]+\d|^[ex]+$|^e+(?:d?n|phi|f)(?:lux|de)?$|[a-z]e\d|\d[ed]\d|^10$"
    r"|[^\x00-\x7f].{0,1}$"
    r"|log|^l[ng]|sq|cub|root|cumul|cdf|integr|ratio|fraction|times|multipl|divid|^per$|^over$"
    r"|invers"
    r"|ev$|^erg|^[ck]m|^jy|^hz|d[ex]$|dn|flav|^a?nu|nu[emt]|neutrino|anti|bar$|muon|^tau|^mu$|^mag$"
    r"|power$|above|below|percent|resid|backg|bkg|opacity|depth|surviv|attenu|cross|sterile|^dex"
    r"|^e+[fijlnq]e$"
    r"|^exp$|(?:flux|phi)e+$|^e.{0,3}(?:flux|phi)|photon|proton|electron|positron"
)
