import gc
import signal

# A shell's background job ignores Ctrl-C, and so would the processes that the tests start and interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The tests keep whole plants in memory, which makes frequent sweeps slow.
gc.set_threshold(500_000)
