from .neutrinos.scattering.flavour_basis import cross_section as cross_section
from .neutrinos.scattering.flavour_basis import (
    differential_cross_section as differential_cross_section,
)
