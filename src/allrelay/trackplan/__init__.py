"""What a track plan needs before it can be interlocked: signals, track circuits and flank protection."""

from allrelay.trackplan.completion import Completed, complete, standing_room
from allrelay.trackplan.flank_protection import with_flank_protection

__all__ = ["Completed", "complete", "standing_room", "with_flank_protection"]
