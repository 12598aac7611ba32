"""What is said when the effects' process fails, live and in files alike."""

_CURE = "if it does so again, take out the plug-in"
HUNG = f"an effect has hung; {_CURE}"


def ended(status: int) -> str:
    how = f"signal {-status}" if status < 0 else f"status {status}"
    return f"the effects' process ended with {how}; {_CURE}"


def playing_dry(trouble: object) -> str:
    return f"playing without effects, as {trouble}"
