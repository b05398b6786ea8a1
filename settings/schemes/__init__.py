"""Each scheme's settings, registers, flags and monitors: one file for each."""


def scheme_spec(name: str) -> None:
    return None
