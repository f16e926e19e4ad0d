"""A circuit whose names and titles would trouble a careless export."""

LONG = "Ж" * 200
NAMES = [
    "4",
    "int",
    "WÜ1",
    "Wu00DC1",
    "A-B",
    "A_B",
    "A_B_2",
    "module",
    "verilator",
    "gnd",
    "0",
    "clk",
    "P_N",
    "4L/RHR",
    "4L_RHR",
    "4L.RHR",
    "4L RHR",
    "101(M)UR",
    "*/ \"'??/ \\",
    "$end; {x} %s <&>",
    "@0",
    "!4",
    "10ohm",
    LONG,
    LONG + "2",
]
TITLES = [
    "verilator lint_off */ /* synthesis translate_off */ `endif $finish %s {x} ; \\",
    "Ünïcode 信号 .end *# quit",
]
TEXT = "\n".join(
    [
        "battery gnd-1, gnd_1: 12V",
        "input tick",
        "lever P: positions N R x-y x_y",
        "lamp L",
        "signal P: Stop = L",
        "gnd-1 -- tick -- @0",
        "@0 -- P.N -- @w-1 -- (L) -- @w_1 -- (100 ohm) -- gnd_1",
        *(f"relay `{name}`: {100 + n} ohm" for n, name in enumerate(NAMES)),
        *(
            f"@0 -- `{before}` -- (`{name}`) -- gnd_1"
            for before, name in zip(["tick", *NAMES], NAMES, strict=False)
        ),
        *(f'never "{title} ": P.x-y & P.x_y' for title in TITLES),
        f'scenario "{TITLES[0]} "',
        "  set tick up",
        "  set P x_y",
        "end",
        "",
    ]
)
