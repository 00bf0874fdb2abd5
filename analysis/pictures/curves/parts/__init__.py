"""What the plots of spectra and fluxes are made of."""
