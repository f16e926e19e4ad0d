"""A small plant with a little of everything that a host can work."""

SIDING = """
battery B, N: 12V
lever 1: positions N R
lever 2: positions L C R, start C, dwell 1s
track AT, 1T
button PB
input FLASH, BRIDGE, FORBIDDEN, BOTH
lamp 2RL, 2GL, 1K
switch 1W: travel 200ms
signal 2S: Stop = 2RL, Clear = 2GL
relay F: pickup 500ms, release 500ms
lock 1 unless 1T & 2.C

B -- 1.N -- !1W.N -- @a
N -- 1.R -- !1W.R -- @a
@a -- (1W) -- @b
@b -- 1.N -- N
@b -- 1.R -- B
B -- 2.R -- 1T -- 1.N -- 1W.N -- (2H) -- N
B -- 2H -- (2GL) -- N
B -- !2H -- (2RL) -- N
B -- 1W.R -- (1K) -- N
B -- PB -- (PBR) -- N
B -- FLASH -- !F -- (F) -- N
B -- BRIDGE -- N
B -- BOTH -- !Y -- (X) -- N
B -- BOTH -- !X -- (Y) -- N
never "it is forbidden": FORBIDDEN
"""
