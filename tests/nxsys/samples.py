"""Small `.trk` texts for the tests, and ways to read them."""

import pytest

from allrelay.diagnostics import CircuitError
from allrelay.nxsys import read_trk

JUNCTION = """
(route "Sample Jct. -- one \\"switch\\"" #\\A 100 north)

; 1100 --- 1105 --3-- 1110 --- 1115
;                  \\- 2110 --- 2115
(layout
  (view-origin 0 0)
  (path (ij 1100 0 100) (tc 1100) (ij 1105 100) (tc 1105) (switch stem 3 0 140) (ij 1110 200)
        (tc 1110) (ij 1115 300))
  (path (switch reverse 3 0) (tc 1105) (180 140) (ij 2110 200) (tc 2110) (ij 2115 300) (tc 0) (ij 10001 320))
  (path (ij 10003 0 60) 100 (ij 10005 100 80))
  (signal 1105 2 r (gyr gyr y))
  (signal 1110 r (gyr s) id 1111)
  (signal 2110 l (rzr) nostop)
  (exitlight 4 r 1110)
  (exitlight 6 r 2110)
  (switchkey 3 140 200)
  (trafficlever 1 9 260 200 0)
  (panellight 1 99 8 "" 40 200 (r ak) (g bk))
  (panelswitch 1 99 2 "" 80 200 az)
  (text "Sample \\"Jct.\\"" 160 20 height 30))

(defrmacro exit 3
  (forms (relay 1xs 2pbs (or 1xs (and 1xpb 1k)))
         (relay 1k 2pbs (or 1xs (not (arg 3))))))
(relay 2pbs (or 2pb 2pbs) (or 2fl 1105t))
(exit 4 2 6xs)
(exit 6 2 4xs)
(relay 2as !2h !2co (or 2as 0ras !1105t 2u))
(timer 2u 30 !2as !2pbs)
(relay 3ls 2as 1105t)
(relay 3nwz (or (and 3nwz !3rwz) (and (or 4xs 3nl) 3ls)))
(relay 3rwz (or (and 3rwz !3nwz) (and (or 6xs 3rl) 3ls)))
(relay 2h 1105t (or (and 4xs 3nwp 1110t) (and 6xs 3rwp 2110t)))
(relay 2co 4xs 3nwp !1110t (or 2co 2copb))
(relay 2v (or 2h !1105t (and 2co (or 2v 2vpb))))
(relay 2hv 2h 2rvp)
(relay 2d 3nwp 1111h)
(relay 2dr 3rwp)
(relay 1111h 1110t)
(relay 1111v (or 1111h !1110t))
(relay 9fns (or 9nl (and 9fns !9rl)))
(relay 9nfk 9fns)
(relay 99ak 99az)
(relay 99bk !99az 7x)
"""


def convert(folder, text, *, logic_only=True):
    path = folder / "top.trk"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_trk(path, logic_only=logic_only)


def errors(folder, text, *, logic_only=True):
    """Each error as "line:column message"."""
    with pytest.raises(CircuitError) as caught:
        convert(folder, text, logic_only=logic_only)
    return [f"{d.place.line}:{d.place.column} {d.message}" for d in caught.value.diagnostics]
