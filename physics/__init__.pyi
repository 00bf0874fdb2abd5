from .neutrinos.scattering.corrections import nlo_ratio as nlo_ratio
from .neutrinos.scattering.corrections import (
    off_shell_w_cross_section as off_shell_w_cross_section,
)
from .neutrinos.scattering.flavour_basis import cross_section as cross_section
from .neutrinos.scattering.flavour_basis import (
    differential_cross_section as differential_cross_section,
)
