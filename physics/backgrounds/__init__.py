"""What particles meet on their way: relic neutrinos and photon fields."""
