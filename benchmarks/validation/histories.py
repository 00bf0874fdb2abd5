"""How each messenger of a decay at 1e4 GeV was made: the tables beside PYTHIA run directly.

python benchmarks/validation/histories.py [EVENTS]
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from support.pythia_walks import tabulated_shares, walked_shares

WAYS = ("hadronisation", "lepton_decay", "boson_decay", "direct", "pi0", "pi+", "mu")

print(f"| channel | messenger | {' | '.join(WAYS)} |\n|---|---|{'--:|' * len(WAYS)}")
for channel in ("bb", "tautau", "WW"):
    ours = tabulated_shares(channel, 1e4)
    theirs = walked_shares(channel, 1e4, int(sys.argv[1]) if sys.argv[1:] else 3000)
    for messenger in ("nu", "photon", "electron"):
        pairs = ((ours.get((messenger, way), 0), theirs.get((messenger, way), 0)) for way in WAYS)
        cells = (f"{a:.2f} ({b:.2f})" if max(a, b) >= 0.005 else "" for a, b in pairs)
        print(f"| `{channel}` | {messenger} | {' | '.join(cells)} |")
